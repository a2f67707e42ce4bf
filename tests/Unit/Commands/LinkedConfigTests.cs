namespace VBackup.Tests.Unit.Commands;

public sealed class LinkedConfigTests : StatusSandbox
{
    [Fact]
    public void A_config_that_is_reached_through_a_symlink_has_the_same_relative_sources_and_store()
    {
        Job("app", new { backup = Backup() });
        Sh("ln -s . link");
        Run("run").Succeeds();

        Assert.Equal("backup skipped", Outcomes("run -c link/config.json"));
    }
}
