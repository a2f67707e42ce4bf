using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class ExampleTests : Sandbox
{
    public static TheoryData<string> Examples =>
        [.. Directory.GetDirectories(Path.Join(Repository.Root, "config-examples")).Select(Path.GetFileName)];

    [Theory]
    [MemberData(nameof(Examples))]
    public void Every_example_loads_and_lacks_only_its_secrets(string example)
    {
        var result = Run($"validate --json -c '{Repository.Root}/config-examples/{example}/config.json'").Succeeds().Json;

        Assert.NotEqual(0, (int)result["jobs"]);

        // Git does not keep a file private.
        Assert.All(result["warnings"].AsArray(), warning => Assert.Matches("the secret file|other users can", (string)warning));
    }

    [Fact]
    public void The_quick_start_needs_no_tool_but_tar()
    {
        Sh(
            $"cp -r '{Repository.Root}/config-examples/quick-start' .; rm -rf quick-start/backups; mkdir only; "
            + "ln -s $(command -v tar) only/");
        var vbackup = $"PATH={At("only")} '{Executable}' -c quick-start/config.json";

        Sh($"{vbackup} run; {vbackup} restore -n notes --restore-to out --yes");

        Assert.Equal(Tree("quick-start/sample"), Tree("out"));
    }
}
