-- name: lock
SELECT pg_advisory_xact_lock(1684106350, hashtext($1::text || $2::text))

-- name: siblings
SELECT * FROM fragments WHERE carrier = $1 AND address = $2 AND reference = $3 AND total = $4 ORDER BY position

-- name: add
INSERT INTO fragments (carrier, address, reference, total, position, external_id, data, encoding, received_at)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)

-- name: mark_joined
UPDATE fragments SET joined = true WHERE carrier = $1 AND address = $2 AND reference = $3 AND total = $4

-- name: forget
DELETE FROM fragments WHERE carrier = $1 AND address = $2 AND reference = $3 AND total = $4

-- name: overdue
SELECT DISTINCT carrier, address, reference, total FROM (
    SELECT * FROM fragments WHERE NOT joined AND received_at < $1 LIMIT 100
) AS old

-- name: purge
-- A part with an id can be recognised for as long as carriers retry. One without is known only by its bytes.
DELETE FROM fragments WHERE joined AND received_at < $1::timestamptz - interval '10 minutes'
    AND (external_id IS NULL OR received_at < $1::timestamptz - interval '26 hours')
