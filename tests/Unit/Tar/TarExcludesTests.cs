using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Tools;
using VBackup.Modules.Tar;

namespace VBackup.Tests.Unit.Tar;

public sealed class TarExcludesTests : TemporaryFolder
{
    private static readonly string[] Files = ["a.log", "cache/x", "keep", "sub/b.log", "sub/cache/y", "sub/deep/file.txt"];

    [Theory]
    [InlineData("", "./cache", false, "cache/x")]
    [InlineData("", "cache", false, "cache/x sub/cache/y")]
    [InlineData("", "./*.log", false, "a.log")]
    [InlineData("", "./*.log", true, "a.log sub/b.log")]
    [InlineData("", "deep/file.txt", false, "sub/deep/file.txt")]
    [InlineData("app", "./app/cache/", false, "cache/x")]
    [InlineData("app", "./*/cache", false, "cache/x")]
    [InlineData("app", "app/sub/*.log", false, "sub/b.log")]
    [InlineData("app", "./cache", false, "")]
    [InlineData("app", "./other/cache", false, "")]
    [InlineData("", "/cache", false, "cache/x")]
    [InlineData("", "/*/cache/", false, "sub/cache/y")]
    [InlineData("", "/srv/app/sub/*.log", false, "sub/b.log")]
    [InlineData("", "/srv/other/cache", false, "")]
    [InlineData("app", "/app/cache", false, "cache/x")]
    [InlineData("app", "/srv/*/cache", true, "cache/x")]
    [InlineData("app", "/cache", false, "")]
    [InlineData("main", "/cache", false, "cache/x")]
    [InlineData("main", "./cache", false, "cache/x")]
    public async Task Tar_and_the_restore_agree_on_what_a_pattern_leaves_out(string sourceName, string pattern, bool bare, string leftOut)
    {
        Array.ForEach(Files, file => Write(file, ""));
        var source = new SourceView(sourceName, Root, []) { Locations = ["/srv/app"], IsMain = sourceName == "main" };
        var excludes = new TarExcludes([pattern], source, bare);
        var archived = new HashSet<string>();
        var tar = GnuTar.Call(["-cvf", "/dev/null", .. excludes.Arguments, "-C", Root, "."]);

        await new ToolRunner(Serilog.Core.Logger.None).RunAsync(tar with { TakeLine = archived.Add }, Cancel);

        Assert.Equal(leftOut, string.Join(' ', Files.Where(file => !archived.Contains($"./{file}"))));
        Assert.Equal(leftOut, string.Join(' ', Files.Where(file => excludes.Match(RawPath.From(file)))));
    }
}
