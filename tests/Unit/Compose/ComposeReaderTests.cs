using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model.Sources;
using VBackup.Modules.Compose;

namespace VBackup.Tests.Unit.Compose;

public sealed class ComposeReaderTests : TemporaryFolder
{
    [Theory]
    [InlineData("compose.yaml", "compose.override.yaml")]
    [InlineData("compose.yml", "compose.override.yml")]
    [InlineData("docker-compose.yaml", "docker-compose.override.yaml")]
    [InlineData("docker-compose.yml", "docker-compose.override.yml")]
    public void An_override_replaces_mounts_by_their_target(string main, string extra)
    {
        Write($"app/{main}", "services: { a: { volumes: [./one:/one, ./two:/two] }, b: { volumes: [./b:/b] }, c: { volumes: [./c:/c] } }");
        Write($"app/{extra}", "services: { a: { volumes: [./new:/two/] }, b: { volumes: !override [./x:/x] }, c: { volumes: !reset [] } }");

        Assert.Equal(["a app/one:/one", "a app/new:/two", "b app/x:/x"], Mounts());
    }

    [Fact]
    public void Both_syntaxes_anchors_merges_and_every_kind_of_volume_name_are_read()
    {
        Write("app/compose.yaml", """
            name: My.Shop
            x-one: &one { volumes: [plain:/one] }
            x-two: &two { volumes: [plain:/two] }
            x-mount: &mount { type: volume, target: /long, read_only: true }
            services:
              merged: { <<: [*one, *two] }
              own:
                volumes:
                  - { <<: *mount, source: renamed }
                  - { type: bind, source: data, target: /bind }
                  - { type: tmpfs, target: /memory }
                  - outer:/outer:z,ro
                  - old:/old
                  - /anonymous
                <<: *one
            volumes:
              plain:
              renamed: { name: "${COMPOSE_PROJECT_NAME}-other" }
              outer: { external: true }
              old: { external: { name: legacy } }
            """);

        Assert.Equal(
            [
                "merged myshop_plain:/one", "own myshop-other:/long ro", "own app/data:/bind", "own outer:/outer ro", "own legacy:/old",
                "own :/anonymous",
            ],
            Mounts());
    }

    [Theory]
    [InlineData("${SET}", "one")]
    [InlineData("$SET-x", "one-x")]
    [InlineData("${EMPTY:-else}", "else")]
    [InlineData("a${EMPTY-else}", "a")]
    [InlineData("${UNSET:-${UNSET-${SET}}}", "one")]
    [InlineData("${SET:+yes}${UNSET:+no}", "yes")]
    [InlineData("${SET:?must be set}", "one")]
    [InlineData("$$SET", "$SET")]
    [InlineData("${LITERAL}", "$SET # x")]
    [InlineData("${QUOTED}", "one \"two\"")]
    [InlineData("${SPACED}", "a#b")]
    [InlineData("${INNER:-unseen}", "unseen")]
    public void Variables_come_from_the_env_file(string text, string expected)
    {
        Write("app/.env", "\uFEFF" + """
            # SET=wrong
            export SET=one
            EMPTY=
            LITERAL='$SET # x'
            QUOTED="${SET} \"two\"" # comment
            SPACED = a#b  # comment
            LINES="first
            INNER=second"
            """.ReplaceLineEndings("\r\n"));
        Write("app/compose.yaml", $"services:\n  a:\n    volumes:\n      - ./{text}:/data");

        Assert.Equal([$"a app/{expected}:/data"], Mounts());
    }

    [Fact]
    public void Extended_and_included_files_count_paths_from_their_own_folder()
    {
        Write("app/.env", "COMPOSE_FILE=main.yml:more.yml\nCOMPOSE_PROJECT_NAME=named\nBOTH=outer\nCOMPOSE_PROFILES=on");
        Write("app/main.yml", """
            include: [db/compose.yml]
            services:
              base: { extends: { file: common/base.yml, service: web }, profiles: [off] }
              web:
                extends: base
                profiles: [on]
                volumes: [./own:/own]
                env_file: [web.env, { path: absent.env, required: false }]
                configs: [conf]
                secrets: [{ source: key }]
            configs: { conf: { file: ./web.conf } }
            secrets: { key: { file: ../key } }
            """);
        Write("app/more.yml", "services: { web: { build: { dockerfile: ../Other } } }");
        Write("app/common/base.yml", "services: { web: { build: image, volumes: [./shared:/shared] } }");
        Write("app/db/compose.yml", "services: { db: { volumes: [\"./$OWN-$BOTH:/own\", rows:/rows] } }\nvolumes: { rows: }");
        Write("app/db/.env", "OWN=inner\nBOTH=inner");

        var project = Project();

        Assert.Equal(
            ["db app/db/inner-outer:/own", "db named_rows:/rows", "base app/common/shared:/shared", "web app/common/shared:/shared",
                "web app/own:/own"],
            Mounts());
        Assert.Equal("app/main.yml app/more.yml app/.env app/db/.env app/db/compose.yml app/common/base.yml", Short(project.Files));
        Assert.Equal("app/web.env app/common/image app/common/Other app/web.conf key", Short(project.Services[2].Files));
        Assert.Equal([false, true, false], project.Services.Select(service => service.IsOptional));
    }

    [Fact]
    public void A_file_that_the_env_file_names_in_another_folder_takes_name_and_paths_from_there()
    {
        Write("app/.env", "COMPOSE_FILE=deploy/prod.yml");
        Write("app/deploy/prod.yml", "services: { a: { volumes: [./data:/data, rows:/rows] } }\nvolumes: { rows: }");

        Assert.Equal(["a app/deploy/data:/data", "a deploy_rows:/rows"], Mounts());
    }

    [Theory]
    [InlineData("services:\n  a:\n\tvolumes: []", 3, "not valid YAML")]
    [InlineData("services:\n  a: {}\n  a: {}", 3, "Duplicate key")]
    [InlineData("services:\n  a:\n    <<: *nowhere", 3, "nowhere")]
    [InlineData("services:\n  a:\n    volumes:\n      - data:/data", 4, "\"data\" is not defined")]
    [InlineData("services:\n  a:\n    volumes:\n      - ./${OPEN:/data", 4, "malformed")]
    [InlineData("services:\n  a:\n    volumes:\n      - ./data: /data", 4, "no target")]
    [InlineData("services:\n  a:\n    extends: a", 3, "circle")]
    [InlineData("services:\n  a:\n    extends: b", 3, "no service \"b\"")]
    [InlineData("\ninclude: [compose.yaml, compose.yaml]", 2, "circle")]
    [InlineData("\ninclude: [absent.yaml]", 2, "does not exist")]
    [InlineData("\nservices: [a]", 2, "keys with values")]
    [InlineData("name: 店\nservices: { a: {} }", 1, "Set name")]
    [InlineData("", 1, "no services")]
    public void A_fault_is_named_with_its_line(string text, int line, string cause)
    {
        Write("app/compose.yaml", text);

        var error = Assert.Throws<ConfigException>(Project);

        Assert.StartsWith($"{At("app/compose.yaml")}:{line}: ", error.Message);
        Assert.Contains(cause, error.Message);
    }

    [Fact]
    public void Deep_nesting_is_refused_and_anchors_that_multiply_or_loop_end()
    {
        Write("app/compose.yaml", "services: " + new string('[', 100_000));
        Assert.Contains("nested deeper than", Assert.Throws<ConfigException>(Project).Message);

        var doubling = Enumerable.Range(1, 50).Select(n => $"x-{n}: &a{n} {{ <<: [*a{n - 1}, *a{n - 1}] }}\n");
        Write("app/compose.yaml", $"x-0: &a0 {{ <<: *a0, volumes: [/data] }}\n{string.Concat(doubling)}services: {{ a: *a50 }}");
        Assert.Equal(["a :/data"], Mounts());
    }

    private ComposeProject Project() => ComposeReader.Read(new ProjectOptions { Path = At("app") });

    private string Short(IEnumerable<string> paths) => string.Join(' ', paths).Replace(Path.GetDirectoryName(At("app")) + "/", "");

    private IEnumerable<string> Mounts() => Project().Services.SelectMany(service => service.Mounts.Select(
        mount => $"{service.Name} {Short([mount.Source])}:{mount.Target}{(mount.Writable ? "" : " ro")}"));
}
