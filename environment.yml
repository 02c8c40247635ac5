# conda env create -f environment.yml && conda activate gradschool
name: gradschool
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - autograd>=1.8
  - charset-normalizer>=3.3
  - dateparser>=1.2
  - filelock>=3.13
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyterlab>=4.2
  - matplotlib>=3.9
  - mistune>=3.0
  - nbgrader>=0.9.5,<0.10
  - nbval>=0.11
  - nh3>=0.3
  - numpy>=2.0
  - openpyxl>=3.1
  - psutil>=5.9
  - pytest>=8.0
  - rich>=13.0
  - scikit-learn>=1.5
  - scipy>=1.13
  - typer>=0.15
  - pip
  - pip:
      - landlockpy>=0.2,<0.3; sys_platform == 'linux'
      - math-core>=0.9,<0.10
      - pyseccomp>=0.1.2; sys_platform == 'linux'
      - tzdata; sys_platform == 'win32'
      - -e .
