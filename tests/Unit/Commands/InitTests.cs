namespace VBackup.Tests.Unit.Commands;

public sealed class InitTests : InProcessSandbox
{
    [Theory]
    [InlineData("", "--source")]
    [InlineData("--source ./nothing", "is not a folder")]
    [InlineData("--source data/a.txt", "is not a folder")]
    [InlineData("--source ''", "name a folder")]
    [InlineData("--source nothing", "If it is a volume: cannot reach Docker")]
    [InlineData("--source data --source home", "--name")]
    [InlineData("--source data --name a/b", "cannot be part of a file name")]
    [InlineData("--source data --backup-to .", "both a source and the store")]
    [InlineData("--source data --name sub --backup-to data", "both a source and the store")]
    [InlineData("--source data --backup-to config.json/below", "config.json is a file")]
    [InlineData("--source data --every year", "--every")]
    [InlineData("--source data --every 1", "--every takes hour|day|week")]
    public void A_mistake_is_named_and_nothing_is_written(string flags, string message)
    {
        Run($"init -c new/config.json {flags}").Exits(1, message);

        Assert.False(Exists("new"));
    }

    [Fact]
    public void It_adds_to_a_config_in_its_frames_and_replaces_nothing()
    {
        Write("timeframes.json", new { NIGHTLY = new { interval = "1d" } });
        Write("volumes/other.json", new { name = "taken", source_path = "./data", backup = new { type = "tar-zstd" } });
        var before = Everything();

        Run("init --source data -n taken").Exits(1, "already");
        Run("init --source data -n other").Exits(1, "already");
        Run("init --source data --dry-run").Succeeds("would write", "\"NIGHTLY\"");
        Assert.Equal(before, Everything());

        Assert.Equal(At("volumes/data.json"), (string)Assert.Single(Run("init --source data --json").Succeeds().Json["written"].AsArray()));
        Run("run -n data").Succeeds("NIGHTLY");
    }
}
