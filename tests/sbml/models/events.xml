<?xml version="1.0" encoding="UTF-8"?>
<!-- Priorities, persistence, initial values, delays, and values from the time of the trigger. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model>
    <listOfParameters>
      <parameter id="speed" value="1" constant="true"/>
      <parameter id="lag" value="2" constant="true"/>
      <parameter id="x" value="0" constant="false"/>
      <parameter id="order" value="0" constant="false"/>
      <parameter id="a" value="1" constant="false"/>
      <parameter id="b" value="2" constant="false"/>
      <parameter id="early" value="0" constant="false"/>
      <parameter id="late" value="0" constant="false"/>
      <parameter id="lapsed" value="0" constant="false"/>
      <parameter id="kept" value="0" constant="false"/>
      <parameter id="started" value="0" constant="false"/>
    </listOfParameters>
    <listOfRules>
      <rateRule variable="x">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><ci>speed</ci></math>
      </rateRule>
    </listOfRules>
    <listOfConstraints>
      <constraint><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><lt/><ci>x</ci><cn>4.5</cn></apply></math></constraint>
    </listOfConstraints>
    <listOfEvents>
      <event id="low" useValuesFromTriggerTime="false">
        <trigger initialValue="true" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><geq/><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time"/><cn>1</cn></apply></math></trigger>
        <priority><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>1</cn></math></priority>
        <listOfEventAssignments>
          <eventAssignment variable="order"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><apply><times/><cn>10</cn><ci>order</ci></apply><cn>1</cn></apply></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="rising" useValuesFromTriggerTime="false">
        <trigger initialValue="true" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><geq/><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time"/><cn>1</cn></apply></math></trigger>
        <priority><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>order</ci></math></priority>
        <listOfEventAssignments>
          <eventAssignment variable="order"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><apply><times/><cn>10</cn><ci>order</ci></apply><cn>2</cn></apply></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="high" useValuesFromTriggerTime="false">
        <trigger initialValue="true" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><geq/><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time"/><cn>1</cn></apply></math></trigger>
        <priority><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>2</cn></math></priority>
        <listOfEventAssignments>
          <eventAssignment variable="order"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><apply><times/><cn>10</cn><ci>order</ci></apply><cn>3</cn></apply></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="swap_a" useValuesFromTriggerTime="true">
        <trigger initialValue="true" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><gt/><ci>x</ci><cn>1.5</cn></apply></math></trigger>
        <listOfEventAssignments>
          <eventAssignment variable="a"><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>b</ci></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="swap_b" useValuesFromTriggerTime="true">
        <trigger initialValue="true" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><gt/><ci>x</ci><cn>1.5</cn></apply></math></trigger>
        <listOfEventAssignments>
          <eventAssignment variable="b"><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>a</ci></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="then" useValuesFromTriggerTime="true">
        <trigger initialValue="true" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><gt/><ci>x</ci><cn>2</cn></apply></math></trigger>
        <delay><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>lag</ci></math></delay>
        <listOfEventAssignments>
          <eventAssignment variable="early"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>x</ci><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time"/></apply></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="now" useValuesFromTriggerTime="false">
        <trigger initialValue="true" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><gt/><ci>x</ci><cn>2</cn></apply></math></trigger>
        <delay><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>lag</ci></math></delay>
        <listOfEventAssignments>
          <eventAssignment variable="late"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>x</ci><apply><csymbol definitionURL="http://www.sbml.org/sbml/symbols/rateOf"/><ci>x</ci></apply></apply></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="lapse" useValuesFromTriggerTime="true">
        <trigger initialValue="true" persistent="false"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><lt/><cn>1</cn><ci>x</ci><cn>2</cn></apply></math></trigger>
        <delay><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>lag</ci></math></delay>
        <listOfEventAssignments>
          <eventAssignment variable="lapsed"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>1</cn></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="keep" useValuesFromTriggerTime="true">
        <trigger initialValue="true" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><lt/><cn>1</cn><ci>x</ci><cn>2</cn></apply></math></trigger>
        <delay><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>lag</ci></math></delay>
        <listOfEventAssignments>
          <eventAssignment variable="kept"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>1</cn></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="start" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><geq/><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time"/><cn>0</cn></apply></math></trigger>
        <listOfEventAssignments>
          <eventAssignment variable="started"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>started</ci><cn>1</cn></apply></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="never" useValuesFromTriggerTime="true">
        <trigger initialValue="true" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><geq/><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time"/><cn>0</cn></apply></math></trigger>
        <listOfEventAssignments>
          <eventAssignment variable="started"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>started</ci><cn>10</cn></apply></math></eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
