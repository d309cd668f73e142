-- name: purge_messages
-- Ids rise with time, so the oldest rows are found through the primary key.
DELETE FROM messages WHERE id = ANY (ARRAY(
    SELECT id FROM (SELECT id, received_at, outcome FROM messages ORDER BY id LIMIT $2) AS oldest
    WHERE received_at < $1 AND outcome IS NOT NULL
)) RETURNING id

-- name: purge_outgoing
WITH purged AS (
    DELETE FROM outgoing WHERE id = ANY (ARRAY(
        SELECT id FROM (SELECT id, created_at FROM outgoing ORDER BY id LIMIT $2) AS oldest WHERE created_at < $1
    )) RETURNING id
), unqueued AS (
    DELETE FROM outbox WHERE id = ANY (ARRAY(SELECT id FROM purged))
), untracked AS (
    DELETE FROM sent_parts WHERE outgoing_id = ANY (ARRAY(SELECT id FROM purged))
)
SELECT id FROM purged

-- name: purge_small_tables
WITH a AS (DELETE FROM receipts WHERE received_at < $1::timestamptz - interval '1 hour'),
     b AS (DELETE FROM logins WHERE expires_at < $1),
     c AS (DELETE FROM login_attempts WHERE window_start < $1::timestamptz - interval '1 day')
DELETE FROM stats WHERE minute < $2

-- name: purge_people
-- An opt-out or a block outlives retention; so does the carrier of someone who still has an ad or a search.
WITH uncounted AS (DELETE FROM daily_counts WHERE day < $1::timestamptz::date)
DELETE FROM people p WHERE window_start < $1 AND NOT stopped AND NOT blocked
    AND NOT EXISTS (SELECT FROM ads WHERE owner = p.address) AND NOT EXISTS (SELECT FROM searches WHERE owner = p.address)

-- name: end_frozen
-- The idle time-out misses a process that froze halfway through sending a query or reading its answer.
SELECT pg_terminate_backend(pid) FROM pg_stat_activity
WHERE datname = current_database() AND usename = current_user AND application_name = 'dallal' AND state = 'active'
  AND wait_event IN ('ClientRead', 'ClientWrite') AND query_start < now() - interval '10 seconds'
  AND query NOT LIKE 'COPY%'
