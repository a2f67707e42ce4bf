using System.Globalization;
using Serilog;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Service.Persistence;

namespace VBackup.Service.Devices;

internal sealed record StoredStart(int Format, string Boot, DateTimeOffset Time);

/// <summary>
/// Since when the agent's machine has been up. A restart of the agent alone must not change it:
/// the controller would take that for the result of its call, and later turn off a machine that it did not wake.
/// </summary>
internal sealed class AgentStartTime
{
    private const string Spelling = "yyyy-MM-dd'T'HH:mm:ss.fffzzz", BootIdFile = "/proc/sys/kernel/random/boot_id";

    private readonly string _boot = File.Exists(BootIdFile) ? File.ReadAllText(BootIdFile).Trim() : Guid.NewGuid().ToString();
    private readonly ILogger _log;
    private readonly TimeProvider _clock;
    private readonly string _file;
    private DateTimeOffset _time;

    public AgentStartTime(Settings settings, ILogger log, TimeProvider clock)
    {
        _log = log;
        _clock = clock;
        _file = Path.Join(settings.StateDirectory, ".agent.json");
        var stored = ServiceState.Read(_file, DevicesJson.Default.StoredStart, log);
        _time = stored?.Boot == _boot ? stored.Time : clock.GetLocalNow();
        Keep();
    }

    /// <summary>Null for the start time of another agent than ours.</summary>
    public static DateTimeOffset? Parse(string? text) =>
        DateTimeOffset.TryParseExact(text, Spelling, null, DateTimeStyles.None, out var time) ? time : null;

    public void Keep() => Store(_boot);

    /// <summary>For a shutdown. If that is a suspend, or stops a container, the kernel's boot id outlasts it.</summary>
    public void End() => Store("");

    public void Renew()
    {
        _time = _clock.GetLocalNow();
        Keep();
    }

    public override string ToString() => _time.ToString(Spelling, CultureInfo.InvariantCulture);

    private void Store(string boot) =>
        ServiceState.Write(_file, new StoredStart(StateFile.Format, boot, _time), DevicesJson.Default.StoredStart, _log);
}
