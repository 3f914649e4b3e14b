import type { Diagnosis } from '../../../diagnosis/diagnosis.ts';
import type { Report } from '../../../tokens/report.ts';
import { BoundedMap } from '../../../traffic/bounded-map.ts';

/** Characters of JSON: a few thousand reports. */
const REMEMBERED = 4 << 20;

/**
 * Each diagnosis comes from the worker with its own copy of every report. Sharing the equal ones saves memory, and
 * lets the filter and the list of tokens look at a token once.
 */
export function reportSharer(): (diagnosis: Diagnosis) => Diagnosis {
  const known = new BoundedMap<Report>(REMEMBERED);

  function share(report: Report): Report {
    const json = JSON.stringify(report);
    return known.get(json) ?? known.set(json, report);
  }

  return ({ sightings, pair, ...rest }) => ({
    ...rest,
    sightings: sightings.map((sighting) => {
      const report = share(sighting.report);
      return { ...sighting, report, raw: sighting.raw === report.raw ? report.raw : sighting.raw };
    }),
    pair: pair && {
      ...pair,
      access: pair.access && share(pair.access),
      confirmation: pair.confirmation && share(pair.confirmation),
    },
  });
}
