// Public records from the vega-datasets package. A store holds them over and over, in their own order.
import { sameData } from './entries.js'

/** `mark` takes a number from a record, as in entries.js. */
export const RECORD_SETS = {
  movies: { file: 'movies.json', mark: (movie) => movie['IMDB Votes'] },
  earthquakes: { file: 'earthquakes.json', mark: (feature) => feature.properties.sig },
  flights: { file: 'flights-20k.json', mark: (flight) => flight.distance },
}

export function recordKind(name, host) {
  const { file, mark } = RECORD_SETS[name]
  const parsed = host.readDataFile(file)
  const records = parsed.features ?? parsed
  return { make: (rank) => records[rank % records.length], mark, same: sameData }
}
