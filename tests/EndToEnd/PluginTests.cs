using System.Reflection.Metadata;
using System.Reflection.Metadata.Ecma335;
using System.Reflection.PortableExecutable;
using System.Text.Json;
using Json.Schema;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class PluginTests : Sandbox
{
    private const string Assembly = "extra/every/VBackup.Tests.Plugin.dll";

    public PluginTests()
    {
        var built = Directory.GetFiles(Path.Join(Repository.Root, "tests/Plugin/bin"), "plugin.json", SearchOption.AllDirectories)
            .MaxBy(file => File.GetLastWriteTimeUtc(Path.Join(Path.GetDirectoryName(file), Path.GetFileName(Assembly))));
        Sh($"mkdir extra; cp -r '{Path.GetDirectoryName(built)}' extra/every; chmod -R go-w extra");
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", plugins_dir = "extra" });
        Variables["PLUGIN_WITNESS"] = At("witness");
        Job("plain", new { backup = Backup() });
    }

    [Fact]
    public void A_plugin_adds_every_kind_brings_its_own_libraries_and_is_loaded_only_when_it_is_named()
    {
        Run("run").Succeeds();
        Assert.False(Exists("witness"));

        Write("reporting.json", new { type = "library", path = "library" });
        Define(yes: false);
        Run("run").Succeeds("app    backup  done", "sync    skipped  the plugin says False");
        Assert.Equal(("loaded\n", At("extra/every/ZstdSharp.dll")), (Read("witness"), Read("library")));
        Run("backup -n app --ignore-time-check").Succeeds("skipped  the plugin says False");

        Define(yes: true);
        Run("sync").Fails("the moon is down");
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
        Run("verify -n app").Fails("copy cannot verify");
    }

    [Fact]
    public void A_database_from_a_plugin_is_dumped_backed_up_and_loaded_again_after_it_was_destroyed()
    {
        Sh("seq 1000 | gzip > ledger.gz");
        Write("volumes/app.json", new { name = "app", dumps = new { type = "ledger", ledger = "ledger.gz" }, backup = Backup() });
        Run("backup -n app").Succeeds("done");

        Sh("echo destroyed | gzip > ledger.gz");
        Run("restore -n app --yes").Succeeds();

        Assert.Equal(Sh("seq 1000"), Sh("gzip -d < ledger.gz"));
        Assert.Contains("destroyed", Sh("find save -path '*/replaced/*' -name rows -exec cat {} +"), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("""{ "type": "ledger" }""", "this ledger dump needs \"ledger\". Add it.")]
    [InlineData("""{ "type": "ledger", "ledger": "a", "user": "b" }""", "this ledger dump has no use for \"user\". Remove it.")]
    [InlineData("""{ "type": "sqlite", "path": "a", "run_as": "b" }""", "this sqlite dump has no use for \"run_as\". Remove it.")]
    [InlineData("""{ "type": "postgres" }""", "this postgres dump needs \"container\". Add it.")]
    [InlineData("""{ "type": "oracle" }""", "\"command\", \"ledger\"")]
    public void A_dump_takes_only_the_keys_of_its_own_type(string dump, string saying)
    {
        Write("volumes/app.json", new { name = "app", dumps = JsonDocument.Parse(dump).RootElement, backup = Backup() });

        Run("backup -n app").Fails(saying);
    }

    [Fact]
    public void A_snapshot_from_a_plugin_is_used_and_removed_and_a_fault_in_the_plugin_is_only_a_refusal()
    {
        Job("app", new { backup = Backup(), setup = new { capture = "snapshot" } });
        Run("backup -n app").Succeeds("(snapshot)");
        Assert.Empty(Sh("find save -name '.vbackup-capture-*'"));
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));

        Variables["PLUGIN_FAULT"] = "out of order";
        Run("backup -n app --ignore-time-check").Fails("the snapshot module \"duplicate\" failed: out of order", "With \"auto\"");
    }

    [Theory]
    [InlineData($"echo junk > {Assembly}", "cannot be loaded")]
    [InlineData($"rm {Assembly}", "it has no VBackup.Tests.Plugin.dll")]
    [InlineData("echo '{' > extra/every/plugin.json", "plugin.json:2: this is not valid JSON")]
    [InlineData("cp -r extra/every extra/twin", "is offered by the plugins")]
    [InlineData("mkdir witness", "cannot be loaded")]
    [InlineData("chmod o+w extra/every", "other users can write to")]
    [InlineData($"chmod g+w {Assembly}", "other users can write to")]
    [InlineData("chown 4711 extra", "other users can write to")]
    [InlineData(
        "mkdir -m 777 open; mv extra/every/ZstdSharp.dll open; ln -s ../../open/ZstdSharp.dll extra/every", "other users can write to")]
    public void A_plugin_that_cannot_be_used_fails_only_its_own_jobs(string breakage, string saying)
    {
        Define(yes: true);
        Sh(breakage);

        Run("backup").Fails("volumes/app.json:", saying, "plain  backup  done");

        Run("modules").Fails(saying, "tar-zstd");
        Assert.False(File.Exists(At("witness")));
    }

    [Fact]
    public void A_plugin_for_a_later_release_is_refused()
    {
        Define(yes: true);
        var image = File.ReadAllBytes(At(Assembly));
        using (var file = new PEReader(new MemoryStream(image)))
        {
            var metadata = file.GetMetadataReader();
            var contract = metadata.AssemblyReferences.Single(
                row => metadata.GetString(metadata.GetAssemblyReference(row).Name) == "VBackup.Core");

            // A reference starts with the major version.
            image[file.PEHeaders.MetadataStartOffset + metadata.GetTableMetadataOffset(TableIndex.AssemblyRef)
                + ((MetadataTokens.GetRowNumber(contract) - 1) * metadata.GetTableRowSize(TableIndex.AssemblyRef))] = 99;
        }

        File.WriteAllBytes(At(Assembly), image);

        Run("backup").Fails("it was built for vbackup 99.", "plain  backup  done");
    }

    [Fact]
    public void A_module_that_throws_while_it_is_made_and_a_type_that_is_taken_harm_no_other_job()
    {
        Job("app", new { backup = Backup(check: new { type = "answer" }) });
        Sh("""sed -i 's/"copy"/"tar-zstd", "forgotten"/' extra/every/plugin.json""");

        Run("backup").Fails("It has no answer.", "plain  backup  done");
        Run("modules").Fails("which is built in", "does not register the backup \"forgotten\"");
    }

    [Fact]
    public void Modules_lists_kind_origin_and_whether_the_tools_are_there()
    {
        Assert.Matches(@"copy +backup +plugin every +installed: cp", Run("modules").Succeeds().Output);

        var output = Try($"PATH=/nowhere '{Executable}' modules").Succeeds().Output;

        Assert.Matches(@"borg-ssh \(or borg\) +sync +built in +missing: borg \(package borgbackup\), ssh", output);
        Assert.Matches("s3 +sync +plugin s3 +none needed", output);
    }

    [Fact]
    public void The_schemas_take_the_examples_and_know_the_keys_of_plugins()
    {
        var job = Schema("");
        var examples = Path.Join(Repository.Root, "config-examples/home-lab");
        Assert.All(Directory.GetFiles($"{examples}/volumes"), file => Assert.True(Fits(job, File.ReadAllText(file)), file));
        Assert.True(Fits(Schema("config"), File.ReadAllText($"{examples}/config.json")));
        Assert.True(Fits(Schema("reporting"), File.ReadAllText($"{examples}/reporting.json")));
        Assert.True(Fits(Schema("service"), File.ReadAllText($"{examples}/service.json")));
        Assert.True(Fits(Schema("timeframes"), """{"DAILY": {"interval": "1d"}}"""));

        Define(yes: true);
        var valid = Read("volumes/app.json");
        Assert.True(Fits(job, valid));
        Assert.All(
            new[] { ("\"yes\"", "\"yess\""), ("true", "7"), ("\"copy\"", "\"borg-ssh\""), ("\"unreachable\"", "\"s3\"") },
            mistake => Assert.False(Fits(job, valid.Replace(mistake.Item1, mistake.Item2, StringComparison.Ordinal)), mistake.Item2));

        JsonSchema Schema(string file) => JsonSchema.FromText(Run($"schema {file}").Succeeds().Output);

        static bool Fits(JsonSchema schema, string json) => schema.Evaluate(
            JsonDocument.Parse(json, new() { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true }).RootElement).IsValid;
    }

    private void Define(bool yes) => Job("app", new
    {
        backup = Backup("copy", check: new { type = "answer", yes }),
        sync = new
        {
            type = "unreachable",
            config = new { },
            controller = new { type = "answer", yes },
            interval = new { frame = "DAILY" },
        },
    });
}
