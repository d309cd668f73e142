-- name: save
INSERT INTO people (address, carrier, window_start, window_count, stopped, asked_for_help_at, memory)
SELECT * FROM jsonb_to_recordset(:rows) AS person (
    address text, carrier text, window_start timestamptz, window_count integer, stopped boolean,
    asked_for_help_at timestamptz, memory jsonb
)
ON CONFLICT (address) DO UPDATE SET carrier = excluded.carrier, window_start = excluded.window_start,
    window_count = excluded.window_count, stopped = excluded.stopped, memory = excluded.memory,
    asked_for_help_at = coalesce(people.asked_for_help_at, excluded.asked_for_help_at)

-- name: lock
-- The lock of worker.sql's `claim`.
SELECT pg_advisory_xact_lock(1684106349, hashtext(address)) FROM unnest(:addresses::text[]) AS address

-- name: is_blocked
SELECT blocked FROM people WHERE address = :address

-- name: erased_at
SELECT erased_at FROM erasures WHERE address_hash = sha256(convert_to(:address, 'UTF8'))

-- name: set_blocked
-- Gives whether the person is now to hear nothing.
INSERT INTO people (address, carrier, window_start, blocked) VALUES (:address, :carrier, :now, :blocked)
ON CONFLICT (address) DO UPDATE SET blocked = :blocked RETURNING blocked OR stopped

-- name: ads
SELECT id, state, review_reason FROM ads WHERE owner = :address

-- name: erase
-- A message keeps its carrier's id, by which a redelivery is still known. The last reply becomes a farewell, which is
-- blanked once it has left or been dropped. All else that was queued for them is deleted.
WITH forgotten AS (
    DELETE FROM people WHERE address = :address
), remembered AS (
    INSERT INTO erasures VALUES (sha256(convert_to(:address, 'UTF8')), :now, :window_start, :window_count, :memory)
    ON CONFLICT (address_hash) DO UPDATE SET erased_at = excluded.erased_at, window_start = excluded.window_start,
        window_count = excluded.window_count, memory = excluded.memory
), unblocked AS (
    DELETE FROM blocks WHERE address = :address
), uncounted AS (
    DELETE FROM daily_counts WHERE address = :address
), unjoined AS (
    DELETE FROM fragments WHERE carrier = ANY (:carriers::text[]) AND address = :address
), blanked AS (
    UPDATE messages SET address = '', text = '', detail = NULL WHERE address = :address AND id + 0 <= :message_id::bigint
), unsent AS (
    DELETE FROM outgoing WHERE address = :address AND (state <> 'queued' OR ad_id IS NOT NULL) RETURNING id
), dequeued AS (
    DELETE FROM outbox WHERE id = ANY (ARRAY(SELECT id FROM unsent))
)
UPDATE outgoing SET kind = 'farewell' WHERE address = :address AND state = 'queued' AND ad_id IS NULL
