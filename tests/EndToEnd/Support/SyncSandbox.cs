namespace VBackup.Tests.EndToEnd.Support;

/// <summary>A sandbox whose jobs sync to <c>remote/</c>, by way of the real sshd.</summary>
public abstract class SyncSandbox(Lab lab) : Sandbox
{
    protected SshServer Ssh => lab.Ssh;

    /// <summary>A <c>sync</c> section to <c>remote/app</c>, with these keys added to or replacing those of its config.</summary>
    protected object Sync(object keys = null, object controller = null)
    {
        var config = new Dictionary<string, object> { ["host"] = Ssh.Login(), ["path_prefix"] = At("remote"), ["dirname"] = "app" };
        foreach (var key in keys?.GetType().GetProperties() ?? [])
        {
            config[key.Name] = key.GetValue(keys);
        }

        return new { type = "rsync-ssh", config, controller, interval = new { frame = "DAILY" } };
    }

    protected string Files(string directory) => Sh($"cd '{directory}'; echo $(find . -type f -printf '%P\\n' | LC_ALL=C sort)");
}
