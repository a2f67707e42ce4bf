namespace VBackup.Tests.Unit.Commands;

/// <summary>The edges of the guard against shrinking.</summary>
public sealed class ShrinkTests : InProcessSandbox
{
    [Theory]
    [InlineData("echo damage | dd of=$FILE conv=notrunc")]
    [InlineData("rm $FILE")]
    public void A_spared_archive_that_is_spoilt_is_replaced_by_the_one_before(string spoil)
    {
        MakeManyFiles();
        Job("app", new { backup = Backup(amount: 3) });
        Repeat(2, "backup --force");
        Sh("rm -r data/many");
        var whole = Archives("save/app");
        Run("backup --force").Succeeds($"{whole[1][..19]} is kept", "`vbackup backup -n app --force --accept-changes`");
        Sh($"FILE=save/app/{whole[1]}; {spoil}");

        Repeat(3, "backup --force");

        Assert.Equal(whole[0], Archives("save/app")[0]);
    }

    [Fact]
    public void A_small_source_may_halve_and_so_may_one_that_may_be_empty()
    {
        Sh("mkdir small; touch small/{1..99}");
        MakeManyFiles();
        Job("small", new { source_path = "./small", backup = Backup() });
        Job("spool", new { allow_empty = true, backup = Backup() });
        Run("run").Succeeds();
        Sh("rm -r small/?? data/many");

        Assert.DoesNotContain("warning", Run("run --force").Succeeds().Text);
    }
}
