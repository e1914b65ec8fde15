"""Small FMUs for the tests, each as its description and its C source."""

import re
import subprocess
import zipfile
from pathlib import Path

MOUNT = (
    """<?xml version="1.0"?>
<fmiModelDescription fmiVersion="2.0" modelName="mount" guid="1" numberOfEventIndicators="0">
<CoSimulation modelIdentifier="mount" canHandleVariableCommunicationStepSize="true"/>
<UnitDefinitions><Unit name="N/m"/><Unit name="N.s/m"/><Unit name="m"/></UnitDefinitions>
<DefaultExperiment stopTime="2"/>
<ModelVariables>
<ScalarVariable name="spring.c" valueReference="0" causality="parameter" variability="fixed">
<Real start="1" unit="N/m"/></ScalarVariable>
<ScalarVariable name="damping" valueReference="1" causality="parameter" variability="fixed">
<Real start="1" unit="N.s/m"/></ScalarVariable>
<ScalarVariable name="sag" valueReference="2" causality="output"><Real unit="m"/></ScalarVariable>
</ModelVariables>
<ModelStructure><Outputs><Unknown index="3"/></Outputs><InitialUnknowns><Unknown index="3"/></InitialUnknowns>
</ModelStructure></fmiModelDescription>
""",
    """
#include <stdlib.h>
/* 100 kg on a spring and a damper, under a step of 1 kN. The state is rate, damping, sag and speed. */
void *fmi2Instantiate() { return calloc(4, sizeof(double)); }
int fmi2SetReal(double *s, unsigned *at, size_t n, double *v) { while (n--) s[at[n]] = v[n]; return 0; }
int fmi2GetReal(double *s, unsigned *at, size_t n, double *v) { while (n--) v[n] = s[at[n]]; return 0; }
int fmi2DoStep(double *s, double t, double step, int last) {
    if (s[1] < 0) return 3;
    if (s[1] > 5000) abort();
    for (int i = 0; i < 1000; i++) {
        s[3] += (1000 - s[0] * s[2] - s[1] * s[3]) / 100 * step / 1000;
        s[2] += s[3] * step / 1000;
    }
    return 0;
}
""",
)

RIG = (
    """<?xml version="1.0"?>
<fmiModelDescription fmiVersion="2.0" modelName="rig" guid="2">
<CoSimulation modelIdentifier="rig" canHandleVariableCommunicationStepSize="false"/>
<UnitDefinitions><Unit name="N/m"/><Unit name="K"/><Unit name="N"/><Unit name="s"/></UnitDefinitions>
<DefaultExperiment stopTime="30" stepSize="0.001"/>
<ModelVariables>
<ScalarVariable name="rate" valueReference="0" causality="parameter" variability="fixed">
<Real start="0" unit="N/m"/></ScalarVariable>
<ScalarVariable name="rise" valueReference="1" causality="parameter" variability="fixed">
<Real start="0" unit="K" relativeQuantity="true"/></ScalarVariable>
<ScalarVariable name="ambient" valueReference="2" causality="parameter" variability="fixed">
<Real start="0" unit="K"/></ScalarVariable>
<ScalarVariable name="deadline" valueReference="3" causality="parameter" variability="fixed">
<Real start="0" unit="s"/></ScalarVariable>
<ScalarVariable name="bare" valueReference="4" causality="parameter" variability="fixed"><Real start="0"/>
</ScalarVariable>
<ScalarVariable name="clock" valueReference="5" causality="output"><Real unit="s"/></ScalarVariable>
<ScalarVariable name="shock" valueReference="6" causality="output"><Real unit="N"/></ScalarVariable>
<ScalarVariable name="oil" valueReference="7" causality="output"><Real unit="K"/></ScalarVariable>
<ScalarVariable name="teeth" valueReference="8" causality="parameter" variability="fixed"><Integer start="0"/>
</ScalarVariable>
<ScalarVariable name="locked" valueReference="9" causality="parameter" variability="fixed"><Boolean start="false"/>
</ScalarVariable>
</ModelVariables>
<ModelStructure><Outputs><Unknown index="6"/><Unknown index="7"/><Unknown index="8"/></Outputs>
<InitialUnknowns><Unknown index="6"/><Unknown index="7"/><Unknown index="8"/></InitialUnknowns></ModelStructure>
</fmiModelDescription>
""",
    """
#include <math.h>
#include <stdlib.h>
/* A positive deadline ends the run at that time. With a negative one, every step is discarded. */
void *fmi2Instantiate() { return calloc(10, sizeof(double)); }
int fmi2SetReal(double *s, unsigned *at, size_t n, double *v) { while (n--) s[at[n]] = v[n]; return 0; }
int fmi2SetInteger(double *s, unsigned *at, size_t n, int *v) { while (n--) s[at[n]] = v[n]; return 0; }
int fmi2GetInteger(double *s, unsigned *at, size_t n, int *v) { while (n--) v[n] = s[at[n]]; return 0; }
int fmi2GetReal(double *s, unsigned *at, size_t n, double *v) {
    s[6] = s[0] * 0.01 * fmax(0, 1 - fabs(s[5] - 7.013) / 0.003);
    s[7] = s[1] + s[2];
    while (n--) v[n] = s[at[n]];
    return 0;
}
int fmi2DoStep(double *s, double t, double step, int last) {
    int is_over = s[3] && t + step >= s[3];
    s[5] = is_over ? s[3] : t + step;
    return 2 * is_over;
}
int fmi2GetBooleanStatus(double *s, int kind, int *v) { *v = s[3] > 0; return 0; }
int fmi2GetRealStatus(double *s, int kind, double *v) { *v = s[5]; return 0; }
""",
)

VECTORS = (
    """<?xml version="1.0"?>
<fmiModelDescription fmiVersion="3.0" modelName="vectors" instantiationToken="3">
<CoSimulation modelIdentifier="vectors" canHandleVariableCommunicationStepSize="true"/>
<UnitDefinitions><Unit name="m"/></UnitDefinitions>
<DefaultExperiment stopTime="2" stepSize="0.1"/>
<ModelVariables>
<Float64 name="time" valueReference="0" causality="independent"/>
<UInt64 name="size" valueReference="1" causality="structuralParameter" variability="fixed" start="3"/>
<Float64 name="gain" valueReference="2" causality="parameter" variability="fixed" unit="m" start="1 1 1">
<Dimension valueReference="1"/></Float64>
<Float64 name="sag" valueReference="3" causality="output" unit="m"><Dimension valueReference="1"/></Float64>
</ModelVariables>
<ModelStructure><Output valueReference="3"/><InitialUnknown valueReference="3"/></ModelStructure>
</fmiModelDescription>
""",
    """
#include <stdbool.h>
#include <stdlib.h>
/* The state is three gains and the time. */
void *fmi3InstantiateCoSimulation() { double *s = calloc(4, sizeof(double)); s[0] = s[1] = s[2] = 1; return s; }
int fmi3SetFloat64(double *s, unsigned *at, size_t n, double *v, size_t m) { while (m--) s[m] = v[m]; return 0; }
int fmi3GetFloat64(double *s, unsigned *at, size_t n, double *v, size_t m) {
    while (m--) v[m] = s[m] * s[3];
    return 0;
}
int fmi3DoStep(double *s, double t, double step, bool last, bool *event, bool *end, bool *early, double *reached) {
    *event = *end = *early = false;
    *reached = s[3] = t + step;
    return 0;
}
""",
)


def build(name, description, source):
    """Compile an FMU. Each function of the standard that its source lacks does nothing."""
    import fmpy
    from fmpy import fmi2, fmi3

    path, is_fmi3 = Path(name).resolve(), 'fmiVersion="3.0"' in description
    standard = Path((fmi3 if is_fmi3 else fmi2).__file__).read_text()
    lacking = set(re.findall(r"\bfmi[23][A-Z]\w+", standard)) - set(re.findall(r"fmi\w+", source))
    kinds = "Float32 Float64 Int8 UInt8 Int16 UInt16 Int32 UInt32 Int64 UInt64 Boolean String Binary Clock"
    lacking |= {f"fmi3{way}{kind}" for way in ("Get", "Set") for kind in kinds.split() if f"{way}{kind}" not in source}
    path.with_suffix(".c").write_text(source + "".join(f"int {name}() {{ return 0; }}\n" for name in lacking))
    subprocess.run(["cc", "-shared", "-fPIC", "-o", path.with_suffix(".so"), path.with_suffix(".c"), "-lm"], check=True)
    with zipfile.ZipFile(path.with_suffix(".fmu"), "w") as archive:
        archive.writestr("modelDescription.xml", description)
        platform = fmpy.platform_tuple if is_fmi3 else fmpy.platform
        archive.write(path.with_suffix(".so"), f"binaries/{platform}/{path.name}{fmpy.sharedLibraryExtension}")
    return path.with_suffix(".fmu")
