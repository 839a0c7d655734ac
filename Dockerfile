FROM python:3.12-slim
ENV PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1 PIP_ROOT_USER_ACTION=ignore CDS_HOME=/data
COPY . /source
RUN pip install --constraint /source/constraints.txt "/source[postgres,cluster]"
# A named volume takes its owner from the folder that it is mounted on.
RUN useradd --create-home --uid 1000 cds && install -d -o cds -m 700 /data /enrolment
USER cds
WORKDIR /data
EXPOSE 8000
CMD ["cds", "serve", "--host", "0.0.0.0"]
