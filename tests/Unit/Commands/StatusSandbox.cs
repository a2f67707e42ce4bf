namespace VBackup.Tests.Unit.Commands;

/// <summary>An installation with one job, whose status the tests ask for.</summary>
public abstract class StatusSandbox : InProcessSandbox
{
    protected static object Usb(object keys = null, string path = "usb") =>
        Merge(new { type = "local", config = new { path }, interval = new { frame = "DAILY" } }, keys);

    /// <summary>Asserts the job's status in the JSON output, and a part of its reason.</summary>
    protected void AssertStatus(string status, string reason = "")
    {
        var job = Assert.Single(Run("status --json").Succeeds().Json["jobs"].AsArray());
        Assert.StartsWith($"{status}: ", $"{job["status"]}: {job["reason"]}");
        Assert.Contains(reason, (string)job["reason"]);
    }

    /// <summary>Runs a command that has to succeed, and returns the outcome of each step.</summary>
    protected string Outcomes(string arguments) => string.Join(
        ", ", Run($"{arguments} --json").Succeeds().Json["steps"].AsArray().Select(step => $"{step["step"]} {step["outcome"]}"));
}
