-- name: willing
SELECT address FROM people WHERE address = ANY ($1::text[]) AND NOT stopped AND NOT blocked

-- name: count
-- Counts one notification against its recipient's day, unless the day is full.
WITH counted AS (
    INSERT INTO daily_counts AS c VALUES ($2, $3, 1)
    ON CONFLICT (address) DO UPDATE SET day = $3, count = CASE WHEN c.day = $3 THEN c.count + 1 ELSE 1 END
    WHERE c.day <> $3 OR c.count < $4
    RETURNING 1
)
UPDATE outbox SET counted = true WHERE id = $1 AND EXISTS (SELECT FROM counted) RETURNING true
