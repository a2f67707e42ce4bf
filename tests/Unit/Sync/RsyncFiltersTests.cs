using VBackup.Core.Contracts;
using VBackup.Modules.Sync.Rsync;

namespace VBackup.Tests.Unit.Sync;

public sealed class RsyncFiltersTests
{
    private static readonly RsyncOptions Plain = new() { Host = null, Dirname = "site/app" };

    [Fact]
    public void Rules_keep_the_order_of_version_2_after_vbackups_own_files()
    {
        var options = Plain with { Filter = ["- /site/app/f", ": .rules"], Exclude = ["e"], Include = ["i"] };

        var arguments = RsyncFilters.ForSending(options, "app", [new SourceView("", "/x", ["own[1]"])]);

        string[] expected =
            [
                @"--exclude=/app/own\[1]",
                "--filter=- /app/f",
                "--filter=: .rules",
                "--exclude=e",
                "--prune-empty-dirs",
                "--include=*/",
                "--include=i",
                "--exclude=*",
            ];
        Assert.Equal(expected, arguments);
    }

    [Theory]
    [InlineData("/site/app/db/cache/", "/cache/")]
    [InlineData("/site/app/*/cache", "/cache")]
    [InlineData("/site/app/**/cache", "**/cache")]
    [InlineData("/site/app/other/cache", "")]
    [InlineData("cache", "cache")]
    [InlineData("/x/cache/", "/cache/")]
    [InlineData("/db/cache", "/cache")]
    public void A_pull_anchors_patterns_inside_the_source(string pattern, string expected)
    {
        var arguments = RsyncFilters.ForOneSource(Plain with { Exclude = [pattern] }, "site/app", new SourceView("db", "/x", []));

        Assert.Equal(expected, string.Join(' ', arguments.Select(argument => argument["--exclude=".Length..])));
    }
}
