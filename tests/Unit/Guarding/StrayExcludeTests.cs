using VBackup.Core.Contracts;
using VBackup.Core.Platform.Files;
using VBackup.Core.Reporting;

namespace VBackup.Tests.Unit.Guarding;

/// <summary>Exclude patterns that may be meant as absolute paths, in a job with one source.</summary>
public sealed class StrayExcludeTests : GuardedJob
{
    [Theory]
    [InlineData("/var/www/app/cache", Outcome.Failed)]
    [InlineData("/config/cache/*", Outcome.Failed)]
    [InlineData("ROOT/elsewhere/thumbnails", Outcome.Failed)]
    [InlineData("/later/cache", Outcome.DoneWithWarnings)]
    [InlineData("/var/log", Outcome.DoneWithWarnings)]
    [InlineData("./config/cache", Outcome.Done)]
    [InlineData("/later", Outcome.Done)]
    [InlineData("/cache/later", Outcome.Done)]
    [InlineData("ROOT/data/later/cache", Outcome.Done)]
    public async Task A_path_of_another_place_fails_the_backup_and_a_folder_that_may_come_does_not(string pattern, Outcome expected)
    {
        Write("data/cache/x", "x");
        Define(Archives(1, $$"""{ "exclude": "{{pattern.Replace("ROOT", Path.GetDirectoryName(At("data")))}}" }"""));

        var result = Assert.Single(await NextDayAsync());

        Assert.Equal(expected, result.Outcome);
        Assert.Equal(expected != Outcome.Done, Said([result]).Contains("matches nothing", StringComparison.Ordinal));
    }

    [Fact]
    public void A_tilde_stands_for_the_home_folder()
    {
        var source = new SourceView("", Path.Join(Paths.Home, "docs"), []);

        Assert.Equal("cache", AnchoredPattern.Within(source, "~/docs/cache"));
        Assert.Null(AnchoredPattern.Within(source, "~/music/cache"));
    }
}
