-- name: lock
SELECT pg_advisory_xact_lock(1684106350, hashtext(:carrier::text || :address::text))

-- name: parts
SELECT position, external_id, data, encoding, received_at, joined, repeated_at FROM fragments
WHERE carrier = :carrier AND address = :address AND reference = :reference AND total = :total ORDER BY position

-- name: add
-- It takes the place of the part that an earlier message had under this reference.
INSERT INTO fragments (carrier, address, reference, total, position, external_id, data, encoding, received_at)
VALUES (:carrier, :address, :reference, :total, :position, :external_id, :data, :encoding, :now)
ON CONFLICT (carrier, address, reference, total, position) DO UPDATE
SET external_id = :external_id, data = :data, encoding = :encoding, received_at = :now,
    joined = false, repeated_at = NULL

-- name: note_repeat
UPDATE fragments SET repeated_at = :now, external_id = :external_id
WHERE carrier = :carrier AND address = :address AND reference = :reference AND total = :total AND position = :position

-- name: mark_joined
UPDATE fragments SET joined = true, received_at = coalesce(repeated_at, received_at), repeated_at = NULL
WHERE carrier = :carrier AND address = :address AND reference = :reference AND total = :total

-- name: overdue
SELECT DISTINCT carrier, address, reference, total FROM (
    SELECT * FROM fragments WHERE joined = false AND received_at < :before ORDER BY received_at LIMIT 100
) AS old

-- name: purge
-- One range of the index fragments_age, so that only the rows to delete are read.
DELETE FROM fragments WHERE joined = true AND received_at < :before
