# conda env create --file environment.yml && conda activate automark && automark serve
name: automark
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - astropy>=7.0
  - bokeh>=3.9,<3.10
  - click>=8.2.1
  - filelock>=3.16
  - holoviews>=1.23,<1.24
  - jinja2>=3.1
  - lazy-loader>=0.4
  - loky>=3.5
  - matplotlib>=3.9
  - numba>=0.61,<0.69
  - numpy>=2.1
  - pandas>=2.2.2
  - param>=2.2
  - platformdirs>=4.3
  - pooch>=1.8
  - pyvo>=1.7
  - requests>=2.32.3
  - rich>=14.2
  - scipy>=1.15
  - threadpoolctl>=3.7
  - tornado>=6.5
  - urllib3>=2.2
  - pip
  - pip:
      # This also brings Panel up to date, since conda's can be older than Automark needs.
      - --editable .
