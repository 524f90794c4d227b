<?xml version="1.0" encoding="UTF-8"?>
<!-- Amounts, concentrations, a conversion factor, a local parameter and initial assignments. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model>
    <listOfCompartments>
      <compartment id="cell" size="2" constant="true"/>
      <compartment id="bath" size="5" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="A" compartment="cell" initialAmount="6" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="B" compartment="bath" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" conversionFactor="yield"/>
      <species id="N" compartment="bath" initialConcentration="2" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="E" compartment="cell" initialConcentration="4" hasOnlySubstanceUnits="false" boundaryCondition="true" constant="false"/>
      <species id="copy" compartment="cell"  hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k" value="99" constant="true"/>
      <parameter id="yield" value="3" constant="true"/>
      <parameter id="half" constant="true"/>
      <parameter id="t" value="0.5" constant="true"/>
      <parameter id="self" value="7" constant="true"/>
      <parameter id="t_" value="8" constant="true"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="copy">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>A</ci><ci>half</ci></apply></math>
      </initialAssignment>
      <initialAssignment symbol="half">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><ci>t</ci><cn>2</cn></apply></math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfReactions>
      <reaction id="leak" reversible="false">
        <listOfReactants><speciesReference species="A" stoichiometry="1" constant="true"/><speciesReference species="E" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfProducts><speciesReference species="B" stoichiometry="2" constant="true"/><speciesReference species="N" stoichiometry="1" constant="true" id="count"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><apply><times/><apply><times/><apply><times/><ci>k</ci><ci>A</ci></apply><ci>E</ci></apply><ci>half</ci></apply><ci>cell</ci></apply></math>
          <listOfLocalParameters><localParameter id="k" value="0.5"/></listOfLocalParameters>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
