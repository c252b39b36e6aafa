// What lib/paths.ts says of a path, for a column.
import { type SQL, sql } from 'drizzle-orm';

/** A key equals its path up to here, however the path is spelt in UTF-16. */
export const PLAIN_KEY_CHARACTERS = 239;

export function nameIn(path: SQL): SQL {
  return sql`split_part(${path}, '/', -1)`;
}

/** Empty at the top. */
export function parentIn(path: SQL): SQL {
  return sql`left(${path}, -1 - length(${nameIn(path)}))`;
}

/** Whether the row in scope has that path, in a form that the index of keys can serve. */
export function hasPath(path: SQL): SQL {
  const prefix = sql`left(${path}, ${sql.raw(String(PLAIN_KEY_CHARACTERS))})`;
  return sql`(key between ${prefix} and case when ${prefix} = ${path} then ${path} else ${prefix} || chr(1114111) end
    and path = ${path})`;
}

/** The same for whether it lies below that folder. */
export function liesBelow(folder: SQL): SQL {
  const prefix = sql`left(${folder} || '/', ${sql.raw(String(PLAIN_KEY_CHARACTERS))})`;
  return sql`(key between ${prefix} and ${prefix} || repeat(chr(1114111), 128) and starts_with(path, ${folder} || '/'))`;
}

/** Selects `path` for every folder above the paths that a query selects. */
export function selectAncestors(paths: SQL): SQL {
  const parent = parentIn(sql`path`);
  return sql`with recursive above as (select ${parent} as path from (${paths}) below union select ${parent} from above)
    select path from above where path <> ''`;
}

/** The same for whether it has that path or lies below it. */
export function liesAtOrBelow(place: SQL): SQL {
  const prefix = sql`left(${place}, ${sql.raw(String(PLAIN_KEY_CHARACTERS))})`;
  const end = sql`${prefix} || case when ${prefix} = ${place} then '/' else '' end || repeat(chr(1114111), 128)`;
  return sql`(key between ${prefix} and ${end} and (path = ${place} or starts_with(path, ${place} || '/')))`;
}
