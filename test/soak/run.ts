// `npm run soak [-- SEED]`
import { soak } from './soak.ts';

const plan = { locks: 20, requests: 20_000, stops: 50, seed: Number(process.argv[2] ?? 1) };
console.log(`${plan.locks} locks, ${plan.requests} requests, ${plan.stops} worker stops, seed ${plan.seed}`);
const { fetch, xhr, img, video, wrongOrigin, left, memory } = await soak(plan);

for (const [kind, { sent, refused }] of Object.entries({ fetch, XHR: xhr, '<img>': img, '<video>': video })) {
  console.log(`${kind}: ${refused} refused of ${sent}`);
}
console.log(`Wrong origin: ${wrongOrigin.confirmed} confirmed of ${wrongOrigin.sent}`);
console.log(`After release: ${left.rules} rules, ${left.keys} keys`);
for (const part of ['worker', 'pages', 'stored']) {
  const [early, late] = [memory.early[part], memory.late[part]];
  console.log(
    `Memory, ${part}: ${Math.round(late / 1024)} KB at the end, ${(late / early).toFixed(2)}× that after a quarter`,
  );
}
if (fetch.refused + xhr.refused + wrongOrigin.confirmed + left.rules + left.keys > 0) process.exitCode = 1;
