-- name: give_way
-- Upkeep may lock the rows of many people. It gives up well before PostgreSQL would look for a deadlock, and tries later.
SET LOCAL lock_timeout = '300ms'

-- name: last_outgoing
SELECT coalesce(max(id), 0) FROM outgoing

-- name: vacuum_queues
VACUUM (SKIP_LOCKED, TRUNCATE false, INDEX_CLEANUP on) inbox, outbox, unswept, receipts

-- name: purge_messages
-- Ids rise with time, so the oldest rows are found through the primary key.
DELETE FROM messages WHERE id = ANY (ARRAY(
    SELECT id FROM (SELECT id, received_at, outcome FROM messages ORDER BY id LIMIT :most) AS oldest
    WHERE received_at < :oldest AND outcome IS NOT NULL
)) RETURNING id

-- name: purge_outgoing
WITH purged AS (
    DELETE FROM outgoing WHERE id = ANY (ARRAY(
        SELECT id FROM (SELECT id, created_at FROM outgoing ORDER BY id LIMIT :most) AS oldest WHERE created_at < :oldest
    )) RETURNING id
), unqueued AS (
    DELETE FROM outbox WHERE id = ANY (ARRAY(SELECT id FROM purged))
), untracked AS (
    DELETE FROM sent_parts WHERE outgoing_id = ANY (ARRAY(SELECT id FROM purged))
)
SELECT id FROM purged

-- name: purge_small_tables
WITH a AS (DELETE FROM receipts WHERE received_at < :now::timestamptz - interval '1 hour'),
     b AS (DELETE FROM logins WHERE expires_at < :now),
     c AS (DELETE FROM login_attempts WHERE window_start < :now::timestamptz - interval '1 day'),
     d AS (DELETE FROM decisions WHERE decided_at < :oldest),
     e AS (DELETE FROM spending WHERE hour < :oldest)
DELETE FROM stats WHERE minute < :oldest

-- name: purge_people
-- An opt-out, a block or a dealer's standing outlives retention; so does the carrier of someone who still has an ad or
-- a search. Of their conversation, only the language does.
WITH uncounted AS (
    DELETE FROM daily_counts WHERE day < :oldest::timestamptz::date
), idle AS (
    SELECT address, stopped OR blocked OR dealer OR EXISTS (SELECT FROM ads WHERE owner = p.address OFFSET 0)
                 OR EXISTS (SELECT FROM searches WHERE owner = p.address OFFSET 0) AS kept,
           memory - ARRAY['format', 'language', 'language_chosen'] <> '{}' OR asked_for_help_at IS NOT NULL AS remembers
    FROM people p WHERE window_start < :oldest
), forgetting AS (
    UPDATE people SET asked_for_help_at = NULL, memory = jsonb_strip_nulls(jsonb_build_object(
        'format', 2, 'language', memory -> 'language', 'language_chosen', memory -> 'language_chosen'
    )) WHERE address = ANY (ARRAY(SELECT address FROM idle WHERE kept AND remembers)) AND window_start < :oldest
)
DELETE FROM people WHERE address = ANY (ARRAY(SELECT address FROM idle WHERE NOT kept)) AND window_start < :oldest

-- name: end_frozen
-- The idle time-out misses a process that froze halfway through sending a query or reading its answer.
SELECT pg_terminate_backend(pid) FROM pg_stat_activity
WHERE datname = current_database() AND usename = current_user AND application_name = 'dallal' AND state = 'active'
  AND wait_event IN ('ClientRead', 'ClientWrite') AND query_start < now() - interval '10 seconds'
  AND query NOT LIKE 'COPY%'
