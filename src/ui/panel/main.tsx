import { mountInspector } from '../inspector/inspector.tsx';
import { Controls, NoTraffic, Status, Switches } from './controls.tsx';
import { followTraffic, liveLog } from './live.ts';
import { followTheme } from './theme.ts';

followTheme();
mountInspector({
  live: { log: liveLog, controls: <Controls />, switches: <Switches />, status: <Status />, empty: <NoTraffic /> },
});
followTraffic();
