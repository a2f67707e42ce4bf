using Serilog;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Service.Persistence;

namespace VBackup.Service.Requests;

internal sealed record StoredMaintenance(int Format, DateTimeOffset Since);

/// <summary>The switch that suspends schedules and triggers. It is stored, as maintenance tends to include a reboot.</summary>
internal sealed class Maintenance
{
    public const string Refusal = "vbackup is in maintenance. End that on the dashboard.";

    private readonly Lock _gate = new();
    private readonly string _file;
    private readonly ILogger _log;
    private volatile StoredMaintenance? _state;

    /// <param name="canBeEnded">Without a dashboard it could not be, so it does not hold then.</param>
    public Maintenance(string stateDirectory, bool canBeEnded, ILogger log)
    {
        (_file, _log) = (Path.Join(stateDirectory, ".maintenance.json"), log);
        _state = canBeEnded ? ServiceState.Read(_file, RequestsJson.Default.StoredMaintenance, log) : null;
    }

    /// <summary>Null while it is off.</summary>
    public DateTimeOffset? Since => _state?.Since;

    public bool IsOn => _state is not null;

    /// <summary>Throws, and changes nothing, if that cannot be stored.</summary>
    public void Switch(bool on, DateTimeOffset now)
    {
        using var turn = _gate.EnterScope();
        if (on == IsOn)
        {
            return;
        }

        var state = on ? new StoredMaintenance(StateFile.Format, now) : null;
        if (state is null)
        {
            FileTree.Delete(_file);
        }
        else
        {
            StateFile.Write(_file, state, RequestsJson.Default.StoredMaintenance);
        }

        _state = state;
        _log.Information(on ? "maintenance has begun: schedules and triggers are suspended" : "maintenance has ended");
    }
}
