-- name: add_first
INSERT INTO operators SELECT $1, $2 WHERE NOT EXISTS (SELECT FROM operators) ON CONFLICT DO NOTHING RETURNING true

-- name: set_password
WITH ended AS (DELETE FROM logins WHERE operator = $1)
INSERT INTO operators VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET password_hash = $2

-- name: remove
DELETE FROM operators WHERE name = $1 RETURNING true

-- name: hash
SELECT password_hash FROM operators WHERE name = $1

-- name: attempt
-- Counted before the password is checked, so that attempts made at once cannot slip past the limit.
INSERT INTO login_attempts AS a VALUES ($1, $2, 1)
ON CONFLICT (source) DO UPDATE SET
    count = CASE WHEN a.window_start > $2::timestamptz - $3::interval THEN a.count + 1 ELSE 1 END,
    window_start = CASE WHEN a.window_start > $2::timestamptz - $3::interval THEN a.window_start ELSE $2 END
RETURNING count

-- name: log_in
WITH forgiven AS (DELETE FROM login_attempts WHERE source = ANY ($4::text[]))
INSERT INTO logins VALUES ($1, $2, $3)

-- name: operator
SELECT operator FROM logins WHERE token_hash = $1 AND expires_at > $2

-- name: log_out
DELETE FROM logins WHERE token_hash = $1

-- name: audit
INSERT INTO audit (at, operator, action, subject) VALUES ($1, $2, $3, $4)
