<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="model" name="Format 1">
    <annotation>
      <contagio:model xmlns:contagio="urn:contagio:model:1">{&quot;infected&quot;: [&quot;I&quot;], &quot;new_infections&quot;: [&quot;infection&quot;], &quot;descriptions&quot;: {&quot;I&quot;: &quot;Infected&quot;}, &quot;units&quot;: {&quot;\u03bb&quot;: &quot;per year&quot;}, &quot;uncertainty&quot;: {&quot;\u03bb&quot;: [1.9, 2.1]}, &quot;name&quot;: &quot;Format 1&quot;, &quot;description&quot;: &quot;Uses every entry.&quot;, &quot;source&quot;: &quot;Made up&quot;, &quot;time_unit&quot;: &quot;years&quot;, &quot;names&quot;: {&quot;lambda&quot;: &quot;\u03bb&quot;}}</contagio:model>
    </annotation>
    <listOfCompartments>
      <compartment id="population" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="S" name="S" compartment="population" initialAmount="90" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="I" name="Infected" compartment="population" initialAmount="10" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="N" name="N" compartment="population" hasOnlySubstanceUnits="true" boundaryCondition="true" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="lambda" name="λ" value="2" constant="true"/>
      <parameter id="births" name="births" value="1" constant="false"/>
      <parameter id="deaths" name="deaths" constant="false"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="S">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <cn> 100 </cn>
            <apply>
              <minus/>
              <ci> I </ci>
            </apply>
          </apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfRules>
      <assignmentRule variable="deaths">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <apply>
              <min/>
              <apply>
                <max/>
                <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
                <cn> 0 </cn>
              </apply>
              <cn> 4 </cn>
            </apply>
            <cn> 0.25 </cn>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="N">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <ci> S </ci>
            <ci> I </ci>
          </apply>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="birth" name="birth" reversible="false">
        <listOfProducts>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci> births </ci>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="infection" name="infection" reversible="false">
        <listOfReactants>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="I" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci> lambda </ci>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="death" name="death" reversible="false">
        <listOfReactants>
          <speciesReference species="I" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci> deaths </ci>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="births_step" useValuesFromTriggerTime="true">
        <trigger initialValue="true" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
              <cn> 2 </cn>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="births">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <cn> 3 </cn>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
