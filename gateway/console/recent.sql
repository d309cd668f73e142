-- name: latest
SELECT id, received_at, address, outcome, CASE WHEN outcome = ANY (:read::text[]) THEN detail ->> 'crl' END AS crl
FROM (SELECT * FROM messages ORDER BY id DESC LIMIT :most) AS latest WHERE received_at >= :since ORDER BY id DESC
