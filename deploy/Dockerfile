# From the root of the checkout: docker build -f deploy/Dockerfile -t tarifa .
FROM python:3.11.14-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/tarifa && /opt/tarifa/bin/pip install --no-cache-dir -c constraints.txt '.[history]'

FROM python:3.11.14-slim-bookworm
COPY --from=build /opt/tarifa /opt/tarifa
ENV PATH=/opt/tarifa/bin:$PATH
RUN useradd --uid 10001 --no-create-home tarifa
USER 10001
WORKDIR /tmp
ENTRYPOINT ["tarifa"]
CMD ["worker"]
