using VBackup.Core.Running;
using VBackup.Service.Devices;
using VBackup.Service.Requests;
using VBackup.Service.Scheduling;

namespace VBackup.Service;

/// <summary>What the service lets the dashboard see and work.</summary>
/// <param name="NewHost">For work that starts tools.</param>
internal sealed record Controls(
    JobWatch Watch, RequestQueue Queue, Maintenance Maintenance, KnownDevices Devices, Host Host, Func<Host> NewHost);

/// <summary>Starts the web server, which runs until it is disposed.</summary>
internal delegate Task<IAsyncDisposable> WebStarter(WebSection section, Controls controls);
