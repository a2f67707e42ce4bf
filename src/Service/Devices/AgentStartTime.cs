using System.Globalization;
using Serilog;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Service.Persistence;

namespace VBackup.Service.Devices;

internal sealed record StoredStart(int Format, string Boot, DateTimeOffset Time);

/// <summary>
/// The time since which the agent's machine has been up. A restart of the agent alone must not change this time.
/// The controller would take a new time as proof that it woke the machine, and would later turn the machine off.
/// </summary>
internal sealed class AgentStartTime
{
    private const string TimeFormat = "yyyy-MM-dd'T'HH:mm:ss.fffzzz";
    private const string BootIdFile = "/proc/sys/kernel/random/boot_id";

    private readonly string _bootId =
        File.Exists(BootIdFile) ? File.ReadAllText(BootIdFile).Trim() : Guid.NewGuid().ToString();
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
        _time = stored?.Boot == _bootId ? stored.Time : clock.GetLocalNow();
        Save();
    }

    /// <summary>Returns null for a time that is not in the format of vbackup's own agent.</summary>
    public static DateTimeOffset? Parse(string? text) =>
        DateTimeOffset.TryParseExact(text, TimeFormat, null, DateTimeStyles.None, out var time) ? time : null;

    public void Save() => Store(_bootId);

    /// <summary>
    /// Makes the next start of the agent count as a new start of the machine.
    /// The kernel's boot id cannot show that, because it outlasts a suspend and the stop of a container.
    /// </summary>
    public void SaveAsEnded() => Store("");

    public void Renew()
    {
        _time = _clock.GetLocalNow();
        Save();
    }

    public override string ToString() => _time.ToString(TimeFormat, CultureInfo.InvariantCulture);

    private void Store(string bootId)
    {
        var stored = new StoredStart(StateFile.Format, bootId, _time);
        ServiceState.Write(_file, stored, DevicesJson.Default.StoredStart, _log);
    }
}
