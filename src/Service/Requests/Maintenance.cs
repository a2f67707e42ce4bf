using Serilog;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Service.Persistence;

namespace VBackup.Service.Requests;

internal sealed record StoredMaintenance(int Format, DateTimeOffset Since);

/// <summary>
/// The switch that suspends schedules and triggers.
/// Its position is stored, because maintenance often includes a reboot.
/// </summary>
internal sealed class Maintenance
{
    public const string Refusal = "vbackup is in maintenance. End that on the dashboard.";

    private readonly Lock _gate = new();
    private readonly string _file;
    private readonly ILogger _log;
    private volatile StoredMaintenance? _state;

    /// <param name="canBeEnded">
    /// False without a dashboard. Nobody could end a stored maintenance then, so it is ignored.
    /// </param>
    public Maintenance(string stateDirectory, bool canBeEnded, ILogger log)
    {
        _file = Path.Join(stateDirectory, ".maintenance.json");
        _log = log;
        _state = canBeEnded ? ServiceState.Read(_file, RequestsJson.Default.StoredMaintenance, log) : null;
    }

    /// <summary>When the maintenance began. Null outside maintenance.</summary>
    public DateTimeOffset? Since => _state?.Since;

    public bool IsOn => _state is not null;

    /// <summary>Begins or ends maintenance. If the change cannot be stored, this throws and changes nothing.</summary>
    public void Switch(bool on, DateTimeOffset now)
    {
        using var turn = _gate.EnterScope();
        if (on == IsOn)
        {
            return;
        }

        if (on)
        {
            var state = new StoredMaintenance(StateFile.Format, now);
            StateFile.Write(_file, state, RequestsJson.Default.StoredMaintenance);
            _state = state;
            _log.Information("maintenance has begun: schedules and triggers are suspended");
        }
        else
        {
            FileTree.Delete(_file);
            _state = null;
            _log.Information("maintenance has ended");
        }
    }
}
