-- name: willing
SELECT address, memory ->> 'language' AS language FROM people
WHERE address = ANY (:addresses::text[]) AND NOT stopped AND NOT blocked

-- name: count
-- Counts one notification against its recipient's day, unless the day is full.
WITH counted AS (
    INSERT INTO daily_counts AS c VALUES (:address, :day, 1)
    ON CONFLICT (address) DO UPDATE SET day = :day, count = CASE WHEN c.day = :day THEN c.count + 1 ELSE 1 END
    WHERE c.day <> :day OR c.count < :cap
    RETURNING 1
)
UPDATE outbox SET counted = true WHERE id = :id AND EXISTS (SELECT FROM counted) RETURNING true

-- name: carrier
SELECT carrier FROM outgoing WHERE id = :id
