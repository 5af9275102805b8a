//! Finds the graphics adapters.

use serde::Serialize;

/// Allocations fail past this percentage of what the system grants the process. Left alone, Windows would page.
const BUDGET_PERCENT: u8 = 90;
/// GL is left out: its compute support is patchy.
const BACKENDS: wgpu::Backends = wgpu::Backends::PRIMARY;
pub const NVIDIA: u32 = 0x10de;

/// The most promising first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(into = "&str")]
pub enum Kind {
    #[default]
    Discrete,
    Integrated,
    Virtual,
    Other,
    Software,
}

impl From<Kind> for &str {
    fn from(kind: Kind) -> Self {
        ["discrete GPU", "integrated GPU", "virtual GPU", "other", "software"][kind as usize]
    }
}

/// An adapter as `loadpath devices` lists it.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Description {
    /// Its place in that list.
    pub index: usize,
    pub name: String,
    pub api: String,
    pub kind: Kind,
    /// A driver that runs shaders on the CPU. It proves results; its times say nothing about a GPU.
    pub software: bool,
    pub driver: String,
    pub vendor: u32,
    /// Its PCI address, which tells identical cards apart. Empty where the driver gives none.
    pub bus: String,
    /// Its UUID as 32 hexadecimal digits. Empty where the driver gives none.
    pub uuid: String,
    /// The size of its largest own memory, where the driver tells.
    pub memory_bytes: Option<u64>,
    pub max_binding_bytes: u64,
    pub max_buffer_bytes: u64,
}

#[derive(Clone)]
pub struct Adapter {
    pub(super) handle: wgpu::Adapter,
    pub description: Description,
}

pub(super) fn descriptor() -> wgpu::InstanceDescriptor {
    let defaults = wgpu::InstanceDescriptor {
        backends: BACKENDS,
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    // `with_env` resets the thresholds, so they come after it.
    wgpu::InstanceDescriptor {
        memory_budget_thresholds: wgpu::MemoryBudgetThresholds {
            for_resource_creation: Some(BUDGET_PERCENT),
            for_device_loss: None,
        },
        ..defaults.with_env()
    }
}

/// All adapters that can run compute shaders, the most promising first. This loads the graphics drivers.
pub fn adapters() -> Vec<Adapter> {
    #[cfg(target_os = "linux")]
    if std::env::var_os("XDG_RUNTIME_DIR").is_none_or(|folder| !std::path::Path::new(&folder).is_absolute()) {
        static ONCE: std::sync::Once = std::sync::Once::new();
        ONCE.call_once(silence_wayland);
    }
    let found = pollster::block_on(wgpu::Instance::new(descriptor()).enumerate_adapters(BACKENDS));
    let computes = |handle: &wgpu::Adapter| {
        handle
            .get_downlevel_capabilities()
            .flags
            .contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
    };
    let mut all: Vec<_> = found
        .into_iter()
        .filter(computes)
        .map(|handle| Adapter {
            description: describe(&handle),
            handle,
        })
        .collect();
    // Drivers list identical cards in any order, and every rank must see the same.
    all.sort_by_key(|Adapter { description, .. }| {
        (description.kind, description.api != "vulkan", description.bus.clone())
    });
    all.iter_mut()
        .enumerate()
        .for_each(|(index, adapter)| adapter.description.index = index);
    all
}

/// Mesa asks the Wayland compositor which GPU it prefers. Where there is no login session, libwayland then prints
/// "error: XDG_RUNTIME_DIR …", though nothing is wrong. Setting a variable instead would race with other threads.
#[cfg(target_os = "linux")]
fn silence_wayland() {
    type Handler = extern "C" fn(*const libc::c_char, *mut libc::c_void);
    extern "C" fn ignore(_: *const libc::c_char, _: *mut libc::c_void) {}
    // SAFETY: the names end in NUL, and the library is never closed. Its function takes one handler, of a format and a
    // `va_list`, and `ignore` reads neither.
    unsafe {
        let library = libc::dlopen(c"libwayland-client.so.0".as_ptr(), libc::RTLD_LAZY);
        if !library.is_null() {
            let symbol = libc::dlsym(library, c"wl_log_set_handler_client".as_ptr());
            if let Some(set) = std::mem::transmute::<*mut libc::c_void, Option<unsafe extern "C" fn(Handler)>>(symbol) {
                set(ignore);
            }
        }
    }
}

fn describe(handle: &wgpu::Adapter) -> Description {
    let (info, limits) = (handle.get_info(), handle.limits());
    let kind = match info.device_type {
        wgpu::DeviceType::DiscreteGpu => Kind::Discrete,
        wgpu::DeviceType::IntegratedGpu => Kind::Integrated,
        wgpu::DeviceType::VirtualGpu => Kind::Virtual,
        wgpu::DeviceType::Other => Kind::Other,
        wgpu::DeviceType::Cpu => Kind::Software,
    };
    let (memory_bytes, uuid) = vulkan_properties(handle).unzip();
    Description {
        index: 0,
        name: info.name,
        api: info.backend.to_string(),
        kind,
        software: kind == Kind::Software,
        driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
        vendor: info.vendor,
        bus: info.device_pci_bus_id,
        uuid: uuid.unwrap_or_default(),
        memory_bytes,
        max_binding_bytes: limits.max_storage_buffer_binding_size,
        max_buffer_bytes: limits.max_buffer_size,
    }
}

/// The size of its largest own memory, and its UUID. wgpu has no call for these, so Vulkan is asked directly.
#[cfg(any(windows, target_os = "linux"))]
fn vulkan_properties(handle: &wgpu::Adapter) -> Option<(u64, String)> {
    use ash::vk;
    let mut identity = vk::PhysicalDeviceIDProperties::default();
    // SAFETY: the handles are only read, while `handle` keeps them alive. Any physical device answers the query for its
    // memory, and the other is made only where both it and the instance have Vulkan 1.1.
    let (memory, has_identity) = unsafe {
        let adapter = handle.as_hal::<wgpu::hal::api::Vulkan>()?;
        let (shared, device) = (adapter.shared_instance(), adapter.raw_physical_device());
        let version = adapter.physical_device_capabilities().properties().api_version;
        let (instance, has_identity) = (
            shared.raw_instance(),
            version.min(shared.instance_api_version()) >= vk::API_VERSION_1_1,
        );
        if has_identity {
            let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut identity);
            instance.get_physical_device_properties2(device, &mut properties);
        }
        (instance.get_physical_device_memory_properties(device), has_identity)
    };
    let heaps = memory.memory_heaps_as_slice().iter();
    let own = heaps.filter(|heap| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL));
    let digits = identity.device_uuid.iter().filter(|_| has_identity);
    Some((
        own.map(|heap| heap.size).max()?,
        digits.map(|byte| format!("{byte:02x}")).collect(),
    ))
}

#[cfg(not(any(windows, target_os = "linux")))]
fn vulkan_properties(_: &wgpu::Adapter) -> Option<(u64, String)> {
    None
}
