const quantile = (values: number[], share: number) =>
  values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];

/**
 * Measures ours and the baseline in alternating order, so that drift hits both alike, and prints the median of the
 * rounds' ratios with its quartiles. The first round warms up.
 */
export async function compare(
  label: string,
  unit: string,
  rounds: number,
  ours: () => Promise<number>,
  baseline: () => Promise<number>,
) {
  const pairs: [number, number][] = [];
  for (let round = 0; round <= rounds; round++) {
    const pair = round % 2 ? [await ours(), await baseline()] : [await baseline(), await ours()].reverse();
    if (round > 0) pairs.push(pair as [number, number]);
  }
  const [low, ratio, high] = [0.25, 0.5, 0.75].map((share) =>
    quantile(
      pairs.map(([a, b]) => a / b),
      share,
    ).toFixed(2),
  );
  const [a, b] = [0, 1].map((side) =>
    Number(
      quantile(
        pairs.map((pair) => pair[side]),
        0.5,
      ).toPrecision(3),
    ),
  );
  console.log(`${label}\n  ${ratio}× (quartiles ${low} to ${high}): ${a} against ${b} ${unit}`);
}
