using VBackup.Core.Engine.Sources;
using VBackup.Core.Model.Sources;
using VBackup.Core.Onboarding.Discovering;
using VBackup.Core.Onboarding.Drafting;
using VBackup.Modules.Compose;

namespace VBackup.Tests.Unit.Compose;

/// <summary>What a job takes of the project in <c>app/</c>, and what it names as left out.</summary>
public sealed class ProjectContentsTests : Installed
{
    [Fact]
    public async Task Other_files_are_taken_smallest_first_and_the_rest_is_named()
    {
        Write("app/compose.yaml", "services: { web: { volumes: [./site/uploads:/uploads, ./site/cache:/cache] } }");
        WriteFiles("setup.env", "scripts/start", "site/readme", "site/uploads/photo", "site/cache/x", "private/key", "extra/kept");
        WriteFiles("stacks/other/compose.yaml", "stacks/notes", "old/.vbackup/manifest");
        Write("app/a-video", new byte[600_000]);
        Write("app/dumps/rows", new byte[500_000]);

        var (taken, gaps) = await ReadAsync(""" "max_other_files_mb": 1, "leave_out": ["./private", "web:/cache"] """, "./app/extra");

        Assert.Equal("compose.yaml dumps scripts setup.env site/readme site/uploads stacks/notes", taken);
        Assert.Equal(
            [
                "a-video does not fit into the 1 MB for files that no Compose file names (warned)",
                "old holds vbackup's own backups",
                "private is named in leave_out",
                "site/cache is named in leave_out",
                "stacks/other is another Compose project",
            ],
            gaps);
    }

    [Theory]
    [InlineData("tar-zstd", "wiki is a source of the job \"wiki\"")]
    [InlineData("misspelled", "wiki is a source in volumes/wiki.json")]
    public async Task The_data_and_keys_of_another_job_are_named_and_not_taken_even_if_that_job_is_broken(string type, string named)
    {
        Write("app/compose.yaml", "services: { web: { image: web } }");
        WriteFiles("start", "wiki/page", "keys/vb.key", "keys/id_nas", "keys/readme");
        Write("auth_data.json", """{ "nas": { "ssh_key_file": "app/keys/id_nas" } }""");
        Write("volumes/wiki.json", $$"""
            { "name": "wiki", "source_path": "app/wiki", "backup": { "type": "{{type}}", "timeframes": [{ "frame": "DAILY" }],
              "config": { "encryption_key": { "file": "app/keys/vb.key" } } } }
            """);

        var (taken, gaps) = await ReadAsync(""" "name": "app" """);

        Assert.Equal("compose.yaml keys/readme start", taken);
        Assert.Equal(["keys/id_nas holds a secret of vbackup", "keys/vb.key holds a secret of vbackup", named], gaps);
    }

    [Fact]
    public async Task The_config_of_vbackup_is_named_and_not_taken()
    {
        Write("compose.yaml", "services: { web: { image: web } }");
        Write("start", "x");
        Write("auth_data.json", "{}");
        Write("volumes/app.json", """
            { "name": "app", "compose_project": { "path": ".", "name": "app" },
              "backup": { "type": "tar-zstd", "timeframes": [{ "frame": "DAILY" }] } }
            """);
        var job = Load().Jobs[0].Job;
        await using var services = NewServices();

        var contents = ProjectContents.Of(services.Engine, job, ComposeReader.Read(job.Project), [], []);

        Assert.Equal(["compose.yaml", "start"], Assert.Single(contents.Sources).Only);
        var named = contents.Gaps.Where(gap => gap.Reason == "holds vbackup's config").Select(gap => gap.What);
        Assert.Equal([At("volumes"), At("config.json"), At("auth_data.json")], named);
    }

    [Fact]
    public async Task The_hidden_files_of_a_home_folder_are_named_and_not_taken()
    {
        Write("app/compose.yaml", "services: { web: { image: web } }");
        WriteFiles(".bashrc", ".ssh/id_ed25519", ".env.web", "start");

        var (taken, gaps) = await ReadAsync(""" "name": "app" """);

        Assert.Equal(".env.web compose.yaml start", taken);
        Assert.Equal([".bashrc is a hidden file of a home folder", ".ssh is a hidden file of a home folder"], gaps);
    }

    [Theory]
    [InlineData(""" "leave_out": "proxy:/www" """, "compose.yaml html", "")]
    [InlineData(""" "services": "app" """, "compose.yaml html", "")]
    [InlineData(""" "leave_out": "./html/up" """, "compose.yaml html less html/up", "html/up is named in leave_out")]
    [InlineData(""" "leave_out": "app:/cache" """, "compose.yaml html less html/cache", "html/cache is named in leave_out")]
    public async Task Leaving_out_one_services_mount_never_drops_the_data_of_another(string keys, string expected, string named)
    {
        Write("app/compose.yaml", """
            services:
              app: { volumes: [./html:/html, ./html/cache:/cache] }
              proxy: { volumes: ["./html/up:/www:ro"] }
            """);
        WriteFiles("html/up/photo", "html/cache/x");

        var (taken, gaps) = await ReadAsync(keys);

        Assert.Equal((expected, named), (taken, string.Join("; ", gaps)));
    }

    [Theory]
    [InlineData("./up:/tmp", "")]
    [InlineData("./tmp:/tmp", "")]
    [InlineData("./tmp:/tmp, ./config.yml:/config.yml", "")]
    [InlineData("./up:/tmp, ./data:/data", "")]
    [InlineData("./catalog:/var/log/app, ./data:/data", "")]
    [InlineData("./tmp:/tmp, ./data:/data", "./tmp")]
    public async Task A_written_job_leaves_out_a_mount_only_if_both_names_say_so_and_other_data_exists(string mounts, string leftOut)
    {
        Write("app/compose.yaml", $"services: {{ web: {{ volumes: [{mounts}] }} }}");
        WriteFiles("up/x", "tmp/x", "data/x", "catalog/x", "config.yml");

        var job = await DraftAsync();

        Assert.Equal(leftOut != "", job.Contains("leave_out", StringComparison.Ordinal));
        Assert.Equal(leftOut != "", job.Contains($"\"leave_out\": [\"{leftOut}\"]", StringComparison.Ordinal));
        Assert.Equal(leftOut != "", job.Contains($"// Left out: {At("app/tmp")} holds temporary files", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(1, "../media:/media, ./data:/data", true)]
    [InlineData(11_000_000_000, "../media:/media", true)]
    [InlineData(11_000_000_000, "../media:/media, ./data:/data", false)]
    public async Task A_written_job_takes_media_unless_it_is_large_and_other_data_exists(long size, string mounts, bool takes)
    {
        Write("app/compose.yaml", $"services: {{ web: {{ volumes: [{mounts}] }} }}");
        WriteFiles("data/x", "../media/film");
        await using (var sparse = File.OpenWrite(At("media/film")))
        {
            sparse.SetLength(size);
        }

        var job = await DraftAsync();

        Assert.Equal(takes, job.Contains($"\"path\": \"{At("media")}\"", StringComparison.Ordinal));
        Assert.Equal(!takes, job.Contains($"// To review: {At("media")} looks like media", StringComparison.Ordinal));
    }

    private void WriteFiles(params string[] paths) => Array.ForEach(paths, path => Write($"app/{path}", "x"));

    private async Task<string> DraftAsync()
    {
        await using var services = NewServices();
        var options = new ProjectOptions { Path = At("app") };
        var project = ComposeReader.Read(options);
        var findings = services.NewInventory([], state: null).Classify([project]);
        return string.Join('\n', Assert.Single(FoundJob.Draft([new FoundProject(project, options)], findings, [])).Entries);
    }

    private async Task<(string Taken, string[] Gaps)> ReadAsync(string keys, string source = null)
    {
        Write("volumes/app.json", $$"""
            { "name": "app", "compose_project": { "path": "app", {{keys}} }, "source_path": {{(source is null ? "null" : $"\"{source}\"")}},
              "backup": { "type": "tar-zstd", "timeframes": [{ "frame": "DAILY" }] } }
            """);
        var job = Load().Jobs[0].Job;
        await using var services = NewServices();
        var contents = ProjectContents.Of(services.Engine, job, ComposeReader.Read(job.Project), [], []);
        var files = Assert.Single(contents.Sources);
        var taken = string.Join(' ', files.Only) + string.Concat(files.Except.Select(path => $" less {path}"));
        var gaps = contents.Gaps.Select(gap => $"{gap}{(gap.IsIntended ? "" : " (warned)")}".Replace(At("app/"), ""));
        return (taken, [.. gaps.Order(StringComparer.Ordinal)]);
    }
}
