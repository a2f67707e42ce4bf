using VBackup.Modules.Sync;

namespace VBackup.Tests.Unit.Sync;

public sealed class ModeChangeTests
{
    [Theory]
    [InlineData("0640", "644", "640")]
    [InlineData("u=rw,go=", "755", "600")]
    [InlineData("g+w,o-r", "644", "660")]
    [InlineData("a+X", "644", "644")]
    [InlineData("go=u-w", "700", "755")]
    [InlineData("+w", "444", "644")]
    [InlineData("u+s", "755", "4755")]
    [InlineData("rw", "644", null)]
    [InlineData("0988", "644", null)]
    public void A_mode_changes_as_with_chmod(string change, string before, string after) =>
        Assert.Equal(after, ModeChange.Apply(change, Convert.ToUInt32(before, 8)) is { } mode ? Convert.ToString(mode, 8) : null);
}
