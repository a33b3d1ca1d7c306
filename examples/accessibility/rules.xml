<?xml version="1.0" encoding="UTF-8"?>
<!-- Checks that a machine can make of a web page. The numbers in the names are WCAG 2 success criteria. -->
<actf:rulebase xmlns:actf="http://www.eclipse.org/actf/validation"
    actf:name="accessibility" actf:version="1.0" actf:model="mozdom" actf:scriptlang="javascript">

  <actf:metadata>
    <actf:aliases>
      <actf:alias actf:name="languageTag" actf:value="[a-zA-Z]{2,3}(-[a-zA-Z0-9]{1,8})*"/>
      <actf:alias actf:name="notBlank" actf:value="(?s).*\S.*"/>
    </actf:aliases>
    <actf:scripts>
      <actf:script actf:file="names.js" actf:exec="true"/>
      <actf:script actf:name="named">isHidden(thisComponent) || nameOf(thisComponent) !== ""</actf:script>
    </actf:scripts>
  </actf:metadata>

  <actf:ruleset actf:name="page">
    <tag.html>
      <lang actf:id="page-language" actf:name="3.1.1" actf:regexp="%languageTag"
          actf:message='The page does not say what language it is in. Add one to its html element, as lang="en".'/>
    </tag.html>
    <Document>
      <title actf:id="page-title" actf:name="2.4.2" actf:regexp="%notBlank"
          actf:message="The page has no title. Put a title element in its head."/>
    </Document>
  </actf:ruleset>

  <actf:ruleset actf:name="text-alternatives">
    <tag.img>
      <actf:or actf:id="image-alt" actf:name="1.1.1"
          actf:message='The image has no text alternative. Describe it in alt, or write alt="" if it is decoration.'>
        <alt actf:eq=""/>
        <role actf:regexp="none|presentation"/>
        <actf:scripttest>named</actf:scripttest>
      </actf:or>
      <alt actf:id="image-alt-file-name" actf:name="1.1.1" actf:severity="WARNING" actf:ignoreifnull="true"
          actf:message="The text alternative {propValue} is a file name. Say what the image shows.">
        !/^\S+\.(png|jpe?g|gif|svg|webp|avif)$/i.test(propValue)
      </alt>
    </tag.img>
    <tag.area>
      <actf:scripttest actf:id="area-alt" actf:name="1.1.1" actf:enable="{thisComponent.hasAttribute('href')}"
          actf:message="This area of an image map has no text alternative. Say in alt where it leads.">named</actf:scripttest>
    </tag.area>
    <tag.svg>
      <actf:scripttest actf:id="svg-name" actf:name="1.1.1" actf:enable="{thisComponent.getAttribute('role') === 'img'}"
          actf:message="The drawing has no text alternative. Give it a title element or an aria-label.">named</actf:scripttest>
    </tag.svg>
    <tag.iframe>
      <actf:scripttest actf:id="frame-title" actf:name="4.1.2"
          actf:message="The frame has no name. Say in title what it holds.">named</actf:scripttest>
    </tag.iframe>
  </actf:ruleset>

  <actf:ruleset actf:name="labels">
    <tag.input>
      <actf:scripttest actf:id="input-label" actf:name="4.1.2"
          actf:message="The field has no label. Put it in a label, or give a label's for its id.">named</actf:scripttest>
    </tag.input>
    <tag.select>
      <actf:scripttest actf:id="select-label" actf:name="4.1.2"
          actf:message="The list has no label. Put it in a label, or give a label's for its id.">named</actf:scripttest>
    </tag.select>
    <tag.textarea>
      <actf:scripttest actf:id="textarea-label" actf:name="4.1.2"
          actf:message="The text box has no label. Put it in a label, or give a label's for its id.">named</actf:scripttest>
    </tag.textarea>
    <tag.button>
      <actf:scripttest actf:id="button-name" actf:name="4.1.2"
          actf:message="The button has no text. Give it some, or an aria-label.">named</actf:scripttest>
    </tag.button>
    <tag.label>
      <htmlFor actf:id="label-target" actf:name="1.3.1" actf:ignoreifnull="true"
          actf:message="The label is for {propValue}, but nothing has that id.">byId(thisComponent, propValue) !== undefined</htmlFor>
    </tag.label>
    <Element>
      <id actf:id="unique-id" actf:ignoreifnull="true"
          actf:message="The id {propValue} is used twice, so a label or a link cannot tell which is meant.">
        byId(thisComponent, propValue) === thisComponent
      </id>
      <role actf:id="role-name" actf:name="4.1.2" actf:ignoreifnull="true"
          actf:message="The element has the role {propValue}, but no name. Give it an aria-label.">
        !roleNeedsName(thisComponent) || named()
      </role>
    </Element>
  </actf:ruleset>

  <actf:ruleset actf:name="links-and-headings">
    <tag.a actf:enable="{thisComponent.hasAttribute('href')}">
      <actf:scripttest actf:id="link-text" actf:name="2.4.4"
          actf:message="The link has no text. Give it some, or give its image an alt.">named</actf:scripttest>
      <actf:scripttest actf:id="link-purpose" actf:name="2.4.4" actf:severity="WARNING"
          actf:message='The link text "{nameOf(thisComponent)}" does not say where it leads.'>
        !/^(click here|here|more|read more|link|this link)\W*$/i.test(nameOf(thisComponent))
      </actf:scripttest>
    </tag.a>
    <HTMLHeadingElement>
      <actf:scripttest actf:id="heading-text" actf:name="2.4.6"
          actf:message="The heading is empty. Give it text, or remove it.">named</actf:scripttest>
    </HTMLHeadingElement>
  </actf:ruleset>
</actf:rulebase>
