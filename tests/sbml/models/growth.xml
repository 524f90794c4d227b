<?xml version="1.0" encoding="UTF-8"?>
<!-- Level 2: a compartment that grows and divides, stoichiometry maths, and algebraic rules. -->
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
  <model>
    <listOfCompartments>
      <compartment id="V" size="1" constant="false"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="X" compartment="V" initialConcentration="4"/>
      <species id="Y" compartment="V" initialAmount="0" hasOnlySubstanceUnits="true"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="free" constant="false"/>
      <parameter id="root" value="1" constant="false"/>
    </listOfParameters>
    <listOfRules>
      <rateRule variable="V">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><cn>1</cn></math>
      </rateRule>
      <algebraicRule>
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><minus/><apply><times/><cn>2</cn><apply><plus/><ci>free</ci><ci>X</ci></apply></apply><cn>10</cn></apply></math>
      </algebraicRule>
      <algebraicRule>
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><minus/><apply><plus/><apply><power/><ci>root</ci><cn>3</cn></apply><ci>root</ci></apply><ci>V</ci></apply></math>
      </algebraicRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="make" reversible="false">
        <listOfProducts><speciesReference species="Y"><stoichiometryMath><math xmlns="http://www.w3.org/1998/Math/MathML"><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time"/></math></stoichiometryMath></speciesReference></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><cn>2</cn></math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="divide">
        <trigger><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><gt/><ci>V</ci><cn>4</cn></apply></math></trigger>
        <listOfEventAssignments><eventAssignment variable="V"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><ci>V</ci><cn>2</cn></apply></math></eventAssignment></listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
