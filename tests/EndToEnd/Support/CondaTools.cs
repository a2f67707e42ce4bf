namespace VBackup.Tests.EndToEnd.Support;

/// <summary>Programs that Debian 12 lacks. scripts/test.sh gets them where it can, and says so where it cannot.</summary>
public static class CondaTools
{
    public static string PathOf(string program)
    {
        var path = Path.Join(Repository.Root, "artifacts/tools/bin", program);
        Assert.True(File.Exists(path), $"{path} is missing. Run scripts/test.sh with micromamba on the PATH.");
        return path;
    }
}
