using VBackup.Core;
using VBackup.Service.Configuration;
using VBackup.Service.Devices;
using VBackup.Service.Requests;
using VBackup.Service.Scheduling;

namespace VBackup.Service;

/// <summary>What the service lets the dashboard see and work.</summary>
/// <param name="ChecksAll">Whether it also runs the jobs that have no schedule.</param>
/// <param name="NewHost">For work that starts tools.</param>
internal sealed record Controls(
    JobWatch Watch, RequestQueue Queue, Maintenance Maintenance, KnownDevices Devices, bool ChecksAll, Host Host, Func<Host> NewHost);

/// <summary>Starts the web server, which runs until it is disposed.</summary>
internal delegate Task<IAsyncDisposable> WebStarter(WebSection section, Controls controls);
