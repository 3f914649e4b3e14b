import { mountInspector } from '../inspector/inspector.tsx';
import { Controls, NoTraffic, Status, Switches } from './controls.tsx';
import { followTraffic, liveLog } from './live.ts';
import { followTheme } from './theme.ts';
import { pageWallets } from './wallets.ts';

followTheme();
mountInspector({
  live: { log: liveLog, controls: <Controls />, switches: <Switches />, status: <Status />, empty: <NoTraffic /> },
  wallets: pageWallets,
});
followTraffic();
