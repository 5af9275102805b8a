//! Compiles every shader with AMD's compiler, which Mesa's RADV driver offers without the hardware, and prints what
//! each would take of a GPU. Fails if one spills registers or uses scratch memory.
//!
//! `RADV_FORCE_FAMILY=navi21 cargo bench --features kernels --bench occupancy`

use ash::{khr::pipeline_executable_properties as statistics, vk};
use loadpath::kernels::{KERNELS, source};
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const SHOWN: [&str; 7] = [
    "VGPRs",
    "Subgroups per SIMD",
    "LDS size",
    "Instructions",
    "Spilled VGPRs",
    "Spilled SGPRs",
    "Scratch size",
];

/// Translates as wgpu does for a Vulkan device with robust buffer access. Returns the number of bindings too.
fn spirv(kernel: &str, dim: usize) -> Result<(Vec<u32>, u32)> {
    let module = naga::front::wgsl::parse_str(&source(kernel, dim))?;
    let info =
        naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default()).validate(&module)?;
    let options = naga::back::spv::Options {
        lang_version: (1, 3),
        force_loop_bounding: false,
        fake_missing_bindings: true,
        zero_initialize_workgroup_memory: naga::back::spv::ZeroInitializeWorkgroupMemoryMode::None,
        bounds_check_policies: BoundsCheckPolicies {
            index: BoundsCheckPolicy::Restrict,
            ..Default::default()
        },
        ..Default::default()
    };
    let bindings = module
        .global_variables
        .iter()
        .filter(|variable| variable.1.binding.is_some())
        .count();
    Ok((
        naga::back::spv::write_vec(&module, &info, &options, None)?,
        bindings as u32,
    ))
}

fn figures(instance: &ash::Instance, device: &ash::Device, code: &[u32], bindings: u32) -> Result<[u64; 7]> {
    let kind = |binding| {
        if binding == 0 {
            vk::DescriptorType::UNIFORM_BUFFER
        } else {
            vk::DescriptorType::STORAGE_BUFFER
        }
    };
    let binding = |n| {
        vk::DescriptorSetLayoutBinding::default()
            .binding(n)
            .descriptor_type(kind(n))
            .descriptor_count(1)
            .stage_flags(vk::ShaderStageFlags::COMPUTE)
    };
    let bindings: Vec<_> = (0..bindings).map(binding).collect();
    // SAFETY: the device is alive, each create-info outlives its call, and the code is validated SPIR-V whose bindings
    // the layout matches. The statistics asked for are all counts, so the union holds a u64.
    unsafe {
        let sets = [device
            .create_descriptor_set_layout(&vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings), None)?];
        let layout =
            device.create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None)?;
        let module = device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(code), None)?;
        let stage = vk::PipelineShaderStageCreateInfo::default()
            .stage(vk::ShaderStageFlags::COMPUTE)
            .module(module)
            .name(c"main");
        let wanted = vk::ComputePipelineCreateInfo::default()
            .flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR)
            .stage(stage)
            .layout(layout);
        let pipeline = device
            .create_compute_pipelines(vk::PipelineCache::null(), &[wanted], None)
            .map_err(|failure| failure.1)?[0];
        let reporter = statistics::Device::new(instance, device);
        let all = reporter
            .get_pipeline_executable_statistics(&vk::PipelineExecutableInfoKHR::default().pipeline(pipeline))?;
        let mut figures = [0; 7];
        for (figure, name) in figures.iter_mut().zip(SHOWN) {
            let named = all.iter().find(|statistic| {
                statistic
                    .name_as_c_str()
                    .is_ok_and(|own| own.to_bytes() == name.as_bytes())
            });
            *figure = named.ok_or(format!("the driver does not report {name}"))?.value.u64;
        }
        Ok(figures)
    }
}

fn main() -> Result<()> {
    // SAFETY: the system's Vulkan loader is trusted and stays loaded, and each create-info outlives its call.
    let (_entry, instance, device) = unsafe {
        let entry = ash::Entry::load()?;
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
        let instance =
            entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
        let amd = instance
            .enumerate_physical_devices()?
            .into_iter()
            .find(|&found| instance.get_physical_device_properties(found).vendor_id == 0x1002);
        let amd = amd.ok_or("no AMD device; install mesa-vulkan-drivers and set RADV_FORCE_FAMILY=navi21")?;
        let priorities = [1.0];
        let extensions = [statistics::NAME.as_ptr()];
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&priorities)];
        let mut feature =
            vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
        let robust = vk::PhysicalDeviceFeatures::default().robust_buffer_access(true);
        let wanted = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&robust)
            .push_next(&mut feature);
        let device = instance.create_device(amd, &wanted, None)?;
        (entry, instance, device)
    };
    println!("| kernel | {} |\n{}|", SHOWN.join(" | "), "|---".repeat(8));
    let mut spilling = Vec::new();
    for (dim, kernel) in [3, 2]
        .into_iter()
        .flat_map(|dim| KERNELS.iter().map(move |kernel| (dim, kernel.0)))
    {
        let (code, bindings) = spirv(kernel, dim)?;
        let figures = figures(&instance, &device, &code, bindings)?;
        println!(
            "| {kernel} {dim}D | {} |",
            figures.map(|figure| figure.to_string()).join(" | ")
        );
        spilling.extend(figures[4..].iter().any(|&figure| figure > 0).then_some(kernel));
    }
    if spilling.is_empty() {
        Ok(())
    } else {
        Err(format!("spills or scratch memory in {spilling:?}").into())
    }
}
