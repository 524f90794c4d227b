<?xml version="1.0" encoding="UTF-8"?>
<!-- No state, and the rarer parts of MathML. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model>
    <listOfFunctionDefinitions>
      <functionDefinition id="hill">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><lambda><bvar><ci>x</ci></bvar><bvar><ci>K</ci></bvar><apply><divide/><ci>x</ci><apply><plus/><ci>x</ci><ci>K</ci></apply></apply></lambda></math>
      </functionDefinition>
    </listOfFunctionDefinitions>
    <listOfParameters>
      <parameter id="quotients" constant="false"/>
      <parameter id="factorials" constant="false"/>
      <parameter id="logarithms" constant="false"/>
      <parameter id="inverses" constant="false"/>
      <parameter id="logic" constant="false"/>
      <parameter id="extremes" constant="false"/>
      <parameter id="called" constant="false"/>
      <parameter id="limit" value="INF" constant="true"/>
    </listOfParameters>
    <listOfRules>
      <assignmentRule variable="quotients">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><apply><times/><cn>10</cn><apply><quotient/><apply><minus/><cn>7</cn></apply><cn>2</cn></apply></apply><apply><rem/><apply><minus/><cn>7</cn></apply><cn>2</cn></apply></apply></math>
      </assignmentRule>
      <assignmentRule variable="factorials">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><apply><factorial/><cn>0</cn></apply><apply><factorial/><apply><ceiling/><apply><plus/><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time"/><cn>9</cn></apply></apply></apply></apply></math>
      </assignmentRule>
      <assignmentRule variable="logarithms">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><apply><plus/><apply><plus/><apply><plus/><apply><log/><logbase><cn>2</cn></logbase><cn>8</cn></apply><apply><log/><cn>1000</cn></apply></apply><apply><root/><degree><cn>3</cn></degree><cn>27</cn></apply></apply><apply><root/><cn>16</cn></apply></apply><apply><ln/><exponentiale/></apply></apply></math>
      </assignmentRule>
      <assignmentRule variable="inverses">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><apply><plus/><apply><plus/><apply><sec/><apply><arcsec/><cn>2</cn></apply></apply><apply><coth/><apply><arccoth/><cn>3</cn></apply></apply></apply><apply><csch/><apply><arccsch/><cn>4</cn></apply></apply></apply><apply><cot/><apply><divide/><pi/><cn>4</cn></apply></apply></apply></math>
      </assignmentRule>
      <assignmentRule variable="logic">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><apply><plus/><apply><plus/><apply><plus/><apply><xor/><true/><true/><true/></apply><apply><times/><cn>2</cn><apply><implies/><false/><false/></apply></apply></apply><apply><times/><cn>4</cn><apply><lt/><cn>1</cn><cn>3</cn><cn>2</cn></apply></apply></apply><apply><times/><cn>8</cn><apply><and/></apply></apply></apply><apply><times/><cn>16</cn><apply><not/><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time"/></apply></apply></apply></math>
      </assignmentRule>
      <assignmentRule variable="extremes">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><minus/><apply><max/><cn>1</cn><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time"/><cn>3</cn></apply><apply><min/><cn>7</cn></apply></apply></math>
      </assignmentRule>
      <assignmentRule variable="called">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><ci>hill</ci><apply><ci>hill</ci><cn>3</cn><cn>1</cn></apply><apply><gt/><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time"/><cn>0</cn></apply></apply></math>
      </assignmentRule>
    </listOfRules>
  </model>
</sbml>
