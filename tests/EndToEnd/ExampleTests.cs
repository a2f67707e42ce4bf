using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class ExampleTests : Sandbox
{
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
