using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Sources;
using VBackup.Modules.Compose;

namespace VBackup.Tests.Unit.Compose;

/// <summary>The expected values are those of <c>docker compose config</c> in version 5.5.1. The variable U is never set.</summary>
public sealed class EnvFileTests : TemporaryFolder
{
    [Theory]
    [InlineData("V=${U}./pics", "./pics")]
    [InlineData("P=${U}a\nV=${P:-d}", "a")]
    [InlineData("P=${U}a\nV=${P:+y}", "y")]
    [InlineData("P=${U}\nV=${P-d}", "")]
    [InlineData("P=${U}\nV=${P:-d}", "d")]
    [InlineData("V=a\nV=${V}${U}b", "ab")]
    [InlineData("V=a\t#b", "a\t#b")]
    [InlineData("V= #b", "#b")]
    [InlineData("V=#b", "#b")]
    [InlineData("V=a #b #c", "a")]
    [InlineData("V=\"a\\qb\"", "a\\qb")]
    [InlineData("V=\"a\\\\b\"", "a\\b")]
    [InlineData("V=\"a\\rb\\ab\"", "a\rb\u0007b")]
    [InlineData("V=\"a\\0101b\"", "aAb")]
    [InlineData("V=\"a\\$b\"", "a$b")]
    [InlineData("V=\"a\\\\$S\"", "a\\s")]
    [InlineData("V='a\\\\'", "a\\\\")]
    [InlineData("V='a\\\\b'", "a\\\\b")]
    [InlineData("V='a\\'b'", "a'b")]
    [InlineData("V=\"a\\'b\"", "a\\'b")]
    [InlineData("A=\"x\" V=b", "b")]
    [InlineData("A='x'V=b", "b")]
    [InlineData("V=\"a\"b", "a")]
    [InlineData("V=\"a\\\nb\"", "a\\\nb")]
    [InlineData("V=a\\\nb=c", "a\\")]
    [InlineData("V=a\nV", "a")]
    [InlineData("V: a", "a")]
    [InlineData("export  V=a", "a")]
    [InlineData("export\tV=a", "a")]
    [InlineData("exportV=a", "")]
    [InlineData("V = a ", "a")]
    [InlineData("V=$S$S", "ss")]
    [InlineData("V=\\$S", "\\s")]
    [InlineData("V=$$S", "$S")]
    [InlineData("V=$", "$")]
    [InlineData("V=$1a", "$1a")]
    [InlineData("V=$S\u00e9", "s\u00e9")]
    [InlineData("V=${S}}", "s}")]
    [InlineData("V=${U:-{a}}", "{a}")]
    [InlineData("V=${U:-a}b}", "ab}")]
    [InlineData("V=${U:-{a}", "{a")]
    [InlineData("V=${U:-$$}", "$")]
    [InlineData("V=${U:-${U:-a}b}c${S}", "abcs")]
    [InlineData("V=${U:-a}${U:-b}", "ab")]
    [InlineData("V=${S:+a}b${U+c}", "ab")]
    [InlineData("V=${S:-${U}}", "s")]
    [InlineData("V=${S?no}", "s")]
    [InlineData("A[0]=1\nV=a", "a")]
    [InlineData("A[0]=\"1\nV=b\"", "")]
    [InlineData("V=a\r\nW=b", "a")]
    [InlineData("V=a\rW=b", "a\rW=b")]
    [InlineData("V=\"a\r\nb\"", "a\r\nb")]
    [InlineData("\ufeffV=a", "a")]
    [InlineData("V=\u00a0a\u00a0", "a")]
    [InlineData("\u00a0V=a", "a")]
    [InlineData("V=`a`", "`a`")]
    [InlineData("V=a\"b c\"", "a\"b c\"")]
    [InlineData("V=${W}\nW=a", "")]
    [InlineData("V=${U:-\"a\"}", "\"a\"")]
    [InlineData("V=\"${U:-\\\"a\\\"}\"", "\"a\"")]
    [InlineData("V=\"a # b\" # c", "a # b")]
    [InlineData("V=a=b", "a=b")]
    [InlineData("V==a", "=a")]
    [InlineData("V=${COMPOSE_PROJECT_NAME}", "")]
    [InlineData("V=${U:-}", "")]
    [InlineData("V=${S:-{a}b}c", "sc")]
    [InlineData("V=${S:-{}c", "sc")]
    [InlineData("V=a\fW=b", "a\fW=b")]
    [InlineData("V=a\u2028b", "a\u2028b")]
    public void A_value_is_read_as_Compose_reads_it(string lines, string expected)
    {
        Write("app/.env", lines[0] == '\uFEFF' ? lines : $"S=s\n{lines}\n");

        Assert.Equal(At($"app/x{expected}x"), Mount("{ type: bind, source: './x${V}x', target: /v }").Source);
    }

    [Theory]
    [InlineData("${PICS}:/v", "app/pics", null)]
    [InlineData("${U}./pics:/v", "app/pics", null)]
    [InlineData("${PICS:-./other}:/v", "app/pics", null)]
    [InlineData("{ type: bind, source: '${PICS}', target: /v }", "app/pics", null)]
    [InlineData("${PICS}/absent:/v", "app/pics/absent", "U")]
    [InlineData("./${U}:/v", "app", "U")]
    [InlineData("${OUTSIDE}:/v", "media", "U")]
    public void A_mount_with_an_unset_variable_counts_if_it_exists_in_the_project_and_else_that_variable_is_named(
        string entry, string source, string unset)
    {
        Write("app/.env", $"PICS=${{U}}./pics\nOUTSIDE=${{U}}{At("media")}");
        Write("app/pics/photo", "");
        Write("media/film", "");

        var mount = Mount(entry);

        Assert.Equal((At(source), unset), (mount.Source, mount.UnsetVariable));
    }

    [Theory]
    [InlineData(".env", "nowhere")]
    [InlineData(".env", "absent/nowhere")]
    [InlineData(".env", "/dev/null")]
    [InlineData(".env", ".")]
    [InlineData("compose.yaml", "nowhere")]
    [InlineData("compose.override.yaml", "nowhere")]
    public void A_usual_file_that_is_a_symlink_to_nothing_is_passed_over(string name, string target)
    {
        Directory.CreateDirectory(At("app"));
        File.CreateSymbolicLink(At($"app/{name}"), target);

        Assert.Equal(At("app/default"), Mount("./${V:-default}:/v").Source);
    }

    [Fact]
    public void An_env_file_that_cannot_be_reached_or_that_the_job_names_is_not_passed_over()
    {
        Write("app/docker-compose.yml", "services: { a: { image: a } }");
        File.CreateSymbolicLink(At("app/.env"), ".env");
        File.CreateSymbolicLink(At("app/named.env"), "nowhere");

        Assert.Contains("app/.env: ", Assert.Throws<ConfigException>(() => Mount("./data:/v")).Message);
        var named = new ProjectOptions { Path = At("app"), EnvFiles = ["named.env"] };
        Assert.Contains("named.env: this env file is missing", Assert.Throws<ConfigException>(() => ComposeReader.Read(named)).Message);
    }

    private ContainerMount Mount(string entry)
    {
        Write("app/docker-compose.yml", $"services:\n  a:\n    volumes:\n      - {entry}");
        return ComposeReader.Read(new ProjectOptions { Path = At("app") }).Services.Single().Mounts.Single();
    }
}
