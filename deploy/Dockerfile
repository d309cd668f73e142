# From the project's root: docker build -f deploy/Dockerfile -t dallal .
FROM python:3.12-slim
RUN --mount=type=bind,target=/source,rw pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && useradd --system --create-home --home-dir /var/lib/dallal dallal
USER dallal
WORKDIR /var/lib/dallal
# Holds the embedded database, when no DALLAL_DATABASE_URL is given.
VOLUME /var/lib/dallal
ENV DALLAL_HOST=0.0.0.0 PYTHONUNBUFFERED=1
EXPOSE 8080
HEALTHCHECK CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/readyz', timeout=5)"]
ENTRYPOINT ["dallal"]
CMD ["serve"]
