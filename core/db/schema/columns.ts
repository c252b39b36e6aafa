import { bigint, customType, timestamp } from 'drizzle-orm/pg-core';

/** Text that sorts by its bytes, whatever the database's locale. */
export const key = customType<{ data: string }>({ dataType: () => 'text COLLATE "C"' });
export const bytes = customType<{ data: Buffer }>({ dataType: () => 'bytea' });
export const quantity = () => bigint({ mode: 'number' });
export const time = () => timestamp({ withTimezone: true });
export const now = () => time().notNull().defaultNow();
/** Only a rebuild sets it. */
export const sequence = () => bigint({ mode: 'number' }).generatedByDefaultAsIdentity();
