"""The phrases that surveillance tables use, in English, Spanish and Portuguese, and the commonest in French, German
and Italian.

Each is a regular expression over plain words: lower case, with no accents, and with single spaces round every word,
number and sign. Camel case is split, so PrEP is "pr ep".
Alternatives are separated by commas. At each word the first phrase that fits is taken, so longer and
more special phrases come first.
"""

from enum import Enum, auto


class Term(Enum):
    # What is counted.
    HIV = auto()
    AIDS = auto()
    HIV_OR_AIDS = auto()
    WITH_AIDS = auto()
    NOT_AIDS = auto()
    DIAGNOSIS = auto()
    INFECTIONS = auto()
    AT_DIAGNOSIS = auto()
    CONCURRENT = auto()
    LATE = auto()
    ADVANCED = auto()
    CD4 = auto()
    MEASURED = auto()
    STAGE = auto()
    DEATH = auto()
    MORTALITY = auto()
    CAUSE = auto()
    ANY_CAUSE = auto()
    TRACED = auto()
    ARRIVALS = auto()
    EMIGRATIONS = auto()
    COMPLETENESS = auto()
    POPULATION = auto()
    TREATED = auto()
    SUPPRESSED = auto()
    ABROAD = auto()
    MEAN_AGE = auto()
    LIVING = auto()
    VITAL_STATUS = auto()
    OTHER_COUNT = auto()
    VERSION = auto()
    # The unit.
    CASES = auto()
    NUMBER = auto()
    RATE = auto()
    SHARE = auto()
    CUMULATIVE = auto()
    YEARLY = auto()
    THOUSANDS = auto()
    # Who is counted.
    TOTAL = auto()
    NATIONAL = auto()
    SEX = auto()
    RANGE = auto()
    AGE_GROUP = auto()
    ROUTE = auto()
    RACE = auto()
    SUBGROUP = auto()
    PLACE = auto()
    UNSPECIFIED = auto()
    OF_WHICH = auto()
    # The rest.
    DIMENSION = auto()
    INDICATOR = auto()
    REMARK = auto()
    BY = auto()
    AND = auto()
    FILLER = auto()
    UNKNOWN = auto()


_HIV = "(?:hiv|vih)"
_AIDS = "(?:aids|sida)"
_DIAGNOSIS = "(?:diagnosis|diagnostico|diagnostic|diagnosi|diagnose|diagnosed|dx|presentation|deteccion)"
_OF = "(?:(?:of|de|del|do|da|du|della) )?(?:(?:the|la|el|su|their) )?"
_ALL = "(?:all|any|both|todos|todas|ambos|ambas|tous|toutes|alle|tutti|tutte)"
_AGES = "(?:years?|yrs?|anos?|ans|jahre|anni)"
_AND_OVER = (
    "(?:and|or|y|o|e|ou|et|und|a) (?:over|older|above|more|higher|greater|mas|mais|mayor(?:es)?|plus|mehr|alter|[+])"
)
BELOW = (
    "(?:<|below|under|less than|lt|fewer than|men[o]?(?:s|r|res) (?:de|a|que)|meno[sr]|abaixo de|abaixo|"
    "inferior(?:es)? a|por debajo de|bajo|unter|moins de)"
)
ABOVE = (
    "(?:>|over|above|more than|greater than|at least|ge|gt|mas de|mais de|acima de|acima|"
    "ma[yi]or(?:es)?(?: o igual)?(?: de| a| que)?|uber|plus de)"
)

PHRASES: tuple[tuple[Term, str], ...] = (
    (
        Term.FILLER,  # Names of programmes and tables, and units of CD4 counts.
        rf"""
        (?:programa|plan|centro|comision|consejo|coordinacion) (?:nacional )?(?:\w+ ){{0,6}}?(?:{_HIV} )?{_AIDS},
        (?:{_HIV} )?{_AIDS} (?:control )?(?:programme|program|council|commission|institute|cent[re]{{2}}),
        (?:table|tabla|cuadro|tabela|quadro|tableau|tabelle|tabella|figure|figura|grafico|anexo|annex) (?:n )?
        ~(?:[a-z] )?(?:\d\d?|[ivx]+)(?: \d\d?(?! [-+]))?,
        (?:sheet|hoja|planilha|feuil|tabelle|foglio) ?\d*, unnamed \d+(?: level \d+)?, covid(?: -)? 19,
        (?:cells?|cel|celulas?|copies|copias) (?:per |por )?(?:mm(?: 3)?|ul|μl|ml|microlit\w+), mm 3,
        (?:19|20)\d\d(?: - (?:19|20)?\d\d)?, (?:row|column) labels, etiquetas de (?:fila|columna),
        (?:sum|suma|soma|count|cuenta) (?:of|de), human immunodeficiency virus(?= hiv), t (?=cd4)
        """,
    ),
    (
        Term.RATE,
        r"""
        (?:per|por|pour|pro|je|x)(?: cada)? (?:1|10|100)(?: ?000)+(?: \w+)?,
        (?:per|por|pour|pro|je|x)(?: cada)? (?:100 |cien |cem |hundred )?(?:k|mil|thousand|million|millon|milhao)
        ~(?: de)?(?: \w+)?,
        100 ?000 (?:hab\w*|inhab\w*|pop\w*|pob\w*), 100 ?000, 100 k,
        (?:incidence|prevalence) rates?, (?:tasas?|taxas?|taux) (?:de |d )?(?:incidenc\w+|deteccao),
        rates?, tasas?, taxas?, taux, tasso, tassi, coeficientes?, inzidenz
        """,
    ),
    (Term.FILLER, r"(?:en|in|of|de|del|por|per) (?:la |el |the )?(?:semana|week|mes|month|trimestre|quarter|periodo?)"),
    (
        Term.UNSPECIFIED,
        r"no (?:consta|especificad\w+|determinad\w+|registrad\w+|conocid\w+|informad\w+|clasificad\w+), nir, nrr",
    ),
    (
        Term.FILLER,
        r"por primera vez, for the first time, (?:per anno|por ano|by year) (?:di|de|of) (?:decesso|defuncion|death)",
    ),
    (Term.UNSPECIFIED, r"sin (?:etapificar|estadificar|estadiar|determinar|etapa|estadio), unstaged, not staged"),
    (Term.OTHER_COUNT, rf"(?:years|time|months|days|anos|tiempo|meses) (?:to|until|hasta|al)(?: el)? {_DIAGNOSIS}"),
    (Term.THOUSANDS, r"thousands, miles, milhares, 000 s, 1000 s"),
    (
        Term.CUMULATIVE,
        r"""
        (?:since|from) the (?:start|beginning) of the epidemic,
        desde (?:el|o) (?:inicio|comienzo) d\w+ (?:la )?epidemia, ever diagnosed, (?:a|hasta) la fecha,
        since (?:reporting|surveillance) began,
        desde el (?:inicio|comienzo) de la (?:vigilancia|notificacion)
        """,
    ),
    (Term.VITAL_STATUS, r"vital status, (?:estado|estatus|condicion|situacion|status) (?:vital|de vida|actual)"),
    (
        Term.DIAGNOSIS,  # Infections that were reported are diagnoses.
        rf"""
        infec\w+(?= (?:(?:por|de|pelo) (?:el )?{_HIV} )?(?:report|notifi|diagnos|detect|registr)),
        (?:reported|notified)(?= (?:new )?(?:{_HIV} )?infections)
        """,
    ),
    (
        Term.SHARE,
        r"""
        %, per ?cent\w*, pct, porcent\w+, porcentual, pourcent\w*, proportions?, propor[cs]\w+, shares?, anteil, prozent
        """,
    ),
    (
        Term.OTHER_COUNT,
        rf"""
        (?:non|no|nao|not) {_HIV}(?: {_AIDS})? (?:related|relacionad\w+), other causes?, otras causas,
        (?:95 % )?(?:ci|ic)(?: 95 %)?, 95 %, (?:lower|upper) \w+, limite \w+, undiagnosed, no diagnosticad\w+,
        (?:male female|m f|sex) ratio, ratios?, razon\w*, razao, change, variacion, variacao, difference, diferencia,
        tests?, tested, testing(?! positive), pruebas?, testes?, tamizajes?, positivity, positividad,
        estimat\w+, estimad\w+, estimacion\w*, projected, proyecta\w+, incidence, incidencia, incidenza,
        linked, linkage, vinculad\w+, retained, in care, pr ?ep, hospitali\w+, egresos, internacoes,
        births, nacimientos,
        letalidad, fatality, median(?! age), mediana(?! de edad), rank\w*, target, meta, expuest\w+, expostas?, exposed,
        negative, negativ[oa]s?, syphilis, sifilis, gonorr\w+, chlamydia, clamidia, hepatitis, hepatites?,
        tuberculos\w+, tb, dengue, malaria, mpox, herpes, coinfec\w+, co infec\w+, recent\w*, recientes?
        """,
    ),
    (
        Term.MEAN_AGE,
        rf"""
        (?:mean|average|median) age(?: at {_DIAGNOSIS})?,
        (?:edad|idade) (?:media|promedio|mediana)(?: al {_DIAGNOSIS})?,
        (?:promedio|media|mediana) de (?:edad|idade)(?: al {_DIAGNOSIS})?
        """,
    ),
    (Term.OTHER_COUNT, "mean, average, promedio, media"),
    (
        Term.LIVING,
        r"""
        living, alive, prevalen\w+, plwh\w*, plhiv, plwdhi, pvv\w*, viven, viviendo, vivendo, vivem, viv[oa]s, vivant\w*
        """,
    ),
    (
        Term.NOT_AIDS,
        rf"""
        (?:without|not|non|no|sin|sem|nao|sans|ohne|senza|excluding|excl|except|excluye(?:ndo)?|sin incluir|no incluye|
        ~not including|not yet) (?:(?:cases?|casos?|of|de|los|concurrent|an?|stage 3|estadio|fase|criterios?) )*{_AIDS},
        not stage 3(?: aids)?, non concurrent(?: aids)?, {_HIV} (?:infection )?only, (?:solo|somente|apenas) {_HIV},
        as[iy]n?m?p?tomatic\w*, assintomatic\w+, s[iy]n?m?p?tomatic\w*, acute, agud[oa]s?, primoinfeccion,
        portador(?:es)? asintomatic\w+
        """,
    ),
    (
        Term.AT_DIAGNOSIS,
        rf"""
        (?:at|al|ao|au|no|en el|bei|alla|when|upon) (?:the )?(?:(?:time|momento|moment) {_OF})?(?:first |initial )?
        ~(?:{_HIV} )?{_DIAGNOSIS}(?: {_OF}{_HIV})?,
        al (?:ingreso|inicio), baseline, basal
        """,
    ),
    (
        Term.CONCURRENT,
        rf"""
        (?:within|dentro de(?: los)?|en los|en menos de|em ate) (?:primeros )?(?:\d+|one|three|tres|un) \w+
        ~(?: (?:of|after|del|de|tras el) (?:{_HIV} )?{_DIAGNOSIS}(?: {_OF}{_HIV})?)?,
        concurrent\w*, simultane\w+, concomitant\w*, debut\w*
        """,
    ),
    (
        Term.HIV_OR_AIDS,
        rf"""
        {_HIV}(?: infections?)? (?:(?:including|incl|incluye|incluyendo|incluido|with or without|con o sin|or|o|[+]) )?
        ~{_AIDS}, {_HIV}{_AIDS}, {_AIDS} {_HIV}
        """,
    ),
    (Term.WITH_AIDS, rf"(?:with|con|com|avec|mit|had|en (?:fase|etapa|estadio)(?: de)?) (?:an )?{_AIDS}"),
    (Term.AIDS, rf"{_AIDS}, acquired immun\w+(?: deficiency)? syndrome, sindrome de inmunodeficiencia adquirida"),
    (
        Term.HIV,
        rf"""
        {_HIV}(?: 1(?! -))?(?: [+]| positiv\w+| disease)?, seropositiv\w+, soropositiv\w+, human immunodeficiency virus,
        virus de (?:la )?inmunodeficiencia humana
        """,
    ),
    (
        Term.ADVANCED,
        r"advanced, avanzad[oa]s?, avancad[oa]s?, avance, very late, muy tardi[oa]s?, ahd, fortgeschritten\w*",
    ),
    (Term.LATE, r"late, tardi[oa]s?, tardiamente, tardi(?:fs?|ves?|v[ia]), spat\w*"),
    (
        Term.MEASURED,
        r"""
        (?:with|con|com) (?:an? )?(?:(?:known|data|datos?|information|informacion|recuento|resultado|conteo)
        ~(?: on| de| sobre)? )?cd4(?: (?:cell )?(?:count|data|result|information|dato))?
        ~(?: (?:available|known|disponible|conocido|measured|medido))?(?: within \d+ \w+(?: of diagnosis)?)?
        ~(?=(?: n)?(?: %)?$),
        cd4 (?:cell )?(?:counts? )?(?:measured|available|known|reported|medid[oa]s?|disponibles?|conocid[oa]s?)
        """,
    ),
    (Term.UNSPECIFIED, r"(?:no|without|sin|sem) (?:(?:datos?|recuento) de )?(?=cd4)"),
    (Term.CD4, r"cd4(?: [+])?"),
    (
        Term.ANY_CAUSE,
        r"(?:(?:from|por|de) )?(?:all|any|todas las|todas as|toda|cualquier|qualquer) caus[ea]s?",
    ),
    (
        Term.CAUSE,
        r"due to, caused by, related, relacionad\w+, debid[oa]s? a, causa basica, a causa de, underlying cause",
    ),
    (
        Term.DEATH,
        r"""
        deaths?, def, defs, dead, died, deceased, defuncion(?:es)?, muert[eo]s?, fallecid[oa]s?, fallecimientos?,
        decesos?, obitos?, mortes?, mortos, deces, todesfalle, decessi
        """,
    ),
    (Term.MORTALITY, r"mortalit\w+, mortalidade?"),
    (
        Term.ROUTE,
        r"""
        (?:(?:male|men) to (?:male|men)|hetero\w*|homo\w*|sexual) (?:sexual )?contacts?,
        contacto (?:hetero|homo)?sexual, men who have sex with men,
        hombres que tienen (?:relaciones sexuales|sexo) con (?:otros )?hombres, sex between men(?: and women)?, msm,
        hsh, gbmsm, hetero\w*, homo\w*, bis+exual\w*, gay, idu, pwid, udi, udvp, pid, inject\w+(?: drugs?)?(?: use\w*)?,
        perinatal, vertical, mother to child, materno infantil, mtct, transfusi\w+, parenteral, sanguinea, sexual
        """,
    ),
    (
        Term.TRACED,
        r"""
        traced, tracing, contacts?, contac?tos?, rastre\w+, busqueda(?: activa)?, partner (?:notification|services),
        notificacion (?:asistida|a parejas)
        """,
    ),
    (Term.ABROAD, r"infected abroad, (?:acquired|infectad\w+|adquirid\w+) (?:abroad|en el (?:extranjero|exterior))"),
    (
        Term.ARRIVALS,
        r"""
        arrivals, immigrations, immigrants, llegadas, inmigraciones, inmigrantes, chegadas, imigracoes, imigrantes,
        previously diagnosed(?: abroad)?,
        (?:previamente diagnosticad\w+|(?:con )?diagnostico previo)(?: en el (?:extranjero|exterior))?,
        previous positives?
        """,
    ),
    (Term.EMIGRATIONS, r"emigra\w+"),
    (Term.COMPLETENESS, r"completeness, completitud, exhaustividad, completude"),
    (
        Term.SUPPRESSED,
        r"""
        viral(?:ly)? (?:load )?suppress\w+, (?:carga viral|cv) (?:suprimida|indetectable|indetectavel),
        supres(?:ion|sao) viral, suppressed viral load
        """,
    ),
    (
        Term.TREATED,
        r"(?:on|en|em|receiving|reciben|recibiendo) (?:art|arv|tarv?|treatment|trat\w+|terapia)(?: antirr?etroviral)?",
    ),
    (
        Term.DIMENSION,
        r"""
        (?:key |target )?population (?:group|type), key populations?, (?:tipo de |grupo de )poblacion,
        poblacion(?:es)? claves?, grupo poblacional, sex, sexos?, sexe, gender, genero, geschlecht, sesso,
        (?:grupos?|rangos?) (?:de )?(?:edad|etari\w+), age(?: groups?| bands?| range)?, edad, idade, faixa etaria,
        alter\w*, race\w*, raza, raca, ethnic\w*, etnia, transmission, transmision, transmissao, exposure, exposicion,
        exposicao, risk, riesgo, route, via, mode, modo, mecanismo, groups?, grupos?, strat(?:um|a), estratos?,
        nationality, nacionalidad, origin, origen, geography, location, residence, residencia, level, nivel, fips,
        codes?, codigo, cod, ubigeo, iso, characteristics?, caracteristicas?, breakdown, desagregacion
        """,
    ),
    (Term.SUBGROUP, r"general population, poblacion general"),
    (Term.POPULATION, r"population, pop, poblacion, populacao, habitantes, inhabitants, einwohner, popolazione"),
    (Term.CUMULATIVE, r"cumulat\w+, cumul\w*, a[c]{1,2}umula\w+, acum, cum, kumul\w+, running totals?, to date"),
    (Term.INFECTIONS, r"infections, infecciones, infec?coes, infezioni, (?:neu)?infektionen"),
    (
        Term.DIAGNOSIS,
        r"""
        diagnos\w+, dx, detected, detectad[oa]s, detecciones, (?:neu|erst)diagnosen, decouvertes?, presenters,
        presentations?, presentacion, apresentacao, classifications
        """,
    ),
    (Term.CASES, r"cases?, casos?, cas, casi, falle, notifications?, notificaciones, notificacoes, meldungen"),
    (
        Term.NUMBER,
        r"""
        n, no, num, nro, nr, numbers?, numeros?, nombre, counts?, recuento, conteo, contagem, cantidad, quantidade,
        total n, anzahl, frequency, frecuencia, frequencia, freq, absolut\w+, values?, valor(?:es)?, valeur, wert, [#],
        people, persons, personas, pessoas, personnes, patients, pacientes, individuals
        """,
    ),
    (Term.UNSPECIFIED, rf"{_ALL} (?:the |los |las |os |as )?(?:others?|demas|otr[oa]s|outr[oa]s)"),
    (
        Term.TOTAL,
        rf"""
        (?:grand|gran|sub) ?total, total (?:general|geral), totals?, total[ei]s?, totais, overall, sum, suma, soma,
        gesamt\w*, insgesamt, ensemble, combined, totaal, (?:state|city|county|nation|country) ?wide,
        {_ALL}(?: (?:los|las|os|as|les))?(?: (?:ages|edades|idades|sexes|sexos|genders|races|ethnicities|regions|
        ~regiones|areas|states|estados|provincias|departamentos|counties|boroughs|groups|grupos|stages|estadios|
        ~categories|categorias|routes|vias|modes|transmission|age|race|ethnicity))*, todo el (?:pais|territorio),
        (?:whole|entire) \w+
        """,
    ),
    (Term.NATIONAL, r"national\w*, nacional, nazionale, republica"),
    (
        Term.SUBGROUP,
        r"""
        pregnant(?: women)?, (?:mujeres )?(?:embarazadas|gestantes), migrants?, migrantes?, foreign\w*, extranjer[oa]s?,
        sex workers, trabajador\w+ sexuales, prisoners, privad\w+ de (?:la )?libertad, donors, donantes
        """,
    ),
    (
        Term.SEX,
        r"""
        men, males?, women, females?, man, woman, hombres?, mujer(?:es)?, varon(?:es)?, masc(?:ulin[oa]s?)?,
        fem(?:[ei]nin[oa]s?)?, homens, homem, mulher(?:es)?, hommes?, femmes?, manner, frauen, mannlich, weiblich,
        maschi, femmine, trans, transgender, transgenero, m, f, h
        """,
    ),
    (
        Term.AGE_GROUP,
        r"""
        children, child, p[a]?ediatric\w*, nin[oa]s, criancas, adults?, adult[oa]s, adolescent\w*, youth, jovenes
        """,
    ),
    (
        Term.RANGE,
        rf"""
        (?:{BELOW}|{ABOVE}) (?:= )?\d+(?: {_AGES})?, \d+ (?:{_AGES} )?(?:[+]|plus|mas|mais|{_AND_OVER})(?: {_AGES})?,
        \d+ (?:(?:-|to|a|y|and|bis|ate) )?(?:< )?\d+(?: {_AGES})?, \d+ (?:or|o|ou) (?:less|menos|fewer)
        """,
    ),
    (
        Term.RACE,
        r"white, black, hispanic, latin[oax], asian, indigen\w+, branca, preta, parda, amarela, mestiz\w+, afro\w+",
    ),
    (
        Term.STAGE,
        r"""
        stages?, staging, estadi[oa]s?, estadificacion, estagios?, etapas?, fases?, stade, stadium, stadio,
        clasificacion
        """,
    ),
    (
        Term.UNSPECIFIED,
        r"""
        unknown, unspecified, undetermined, missing, unk, others?, rest, resto, otr[oa]s?, outr[oa]s?, desconocid[oa]s?,
        ignorad[oa]s?, indeterminad[oa]s?, not (?:known|stated|reported|specified|available|done), inconnu, unbekannt,
        sin (?:datos?|informacion|especificar|clasificar), sem informacao, s d, nd, na, blank, en blanco, em branco
        """,
    ),
    (
        Term.OF_WHICH,
        r"of (?:which|whom|these|those), de (?:l[oa]s cuales|ell[oa]s|est[oa]s), d[oa]s quais, dont, davon, di cui",
    ),
    (
        Term.VERSION,
        r"""
        (?:un)?adjusted, (?:no )?ajustad[oa]s?, corrected, corregid[oa]s?, revised, revisad[oa]s?, imputed, old,
        previous, anterior, original, draft, borrador, copy, copia, version, backup, scenario, escenario, suspected,
        sospechos\w+, descartad\w+
        """,
    ),
    (
        Term.PLACE,
        r"""
        regions?, regiones, regiao, regional, provinc\w+, departamentos?, depto, departments?, states?, estados?,
        entidad\w*, uf, county, counties, districts?, distritos?, municip\w+, comunas?, comunidad\w*, ccaa, cantons?,
        city, ciudad, boroughs?, areas?, zon[ae]s?, country, pais, jurisdic\w+, bundesland,
        (?:north|south|east|west)\w*, norte, sur, sul, oeste, este, leste, nord\w*, nor(?:o)?este, sud\w*,
        centr(?:o|e|al), orient\w+, occident\w+, urban[oa]?, rural
        """,
    ),
    (
        Term.INDICATOR,
        r"""
        indicators?, indicador(?:es)?, indicateur, measures?, medida, variables?, metric, series, serie, concepto,
        units?, unidad, disease, enfermedad, eventos?, agravo, outcome
        """,
    ),
    (
        Term.REMARK,
        r"""
        notes?, notas?, footnotes?, comments?, comentarios?, observacion(?:es)?, obs, remarks?, flags?, sources?,
        fuente, fonte
        """,
    ),
    (Term.BY, r"by, por, segun, segundo, par, selon, nach, according to"),
    (Term.AND, r"and, y, e, et, und"),
    (
        Term.YEARLY,
        r"""
        new, newly, nuev[oa]s?, nov[oa]s?, nouve\w+, neue?, nuov[ie], annual\w*, anual(?:es)?, anuais, yearly,
        incident(?:es)?
        """,
    ),
    (
        Term.FILLER,
        r"""
        of, de, del, da, do, dos, das, des, du, d, di, la, las, el, los, le, les, l, os, as, the, a, an, o, or, ou, in,
        en, em, na, nos, at, al, to, for, from, with, con, com, pelo, pela, per, among, entre, who, que, were, was, had,
        have, than, found, through, first,
        made, primera vez, primer[oa]?, au, aux,
        since, desde, time, initial, inicial, reported, report\w*,
        notified, notificad[oa]s?, declarad[oa]s?, registrad[oa]s?, registered, recorded, record, registro, confirmed,
        confirmad[oa]s?, identified, identificad[oa]s?, infection, infeccion, infec?cao, infezione, infected,
        infectad[oa]s?, virus, cells?, celulas?, lymphocytes?, linfocitos?, mm, ul, μl, years?, yr, anos?, anio, anno,
        annee, jahr, aged, ages, patient, paciente, clinical, clinic[oa], cdc, oms, illness, defining, data, datos?,
        dados, surveillance, vigilancia, hab, x, [-+=]
        """,
    ),
)
